package deploytest

import (
	"encoding/json"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

const traceRows = 500

var composeNodes = []string{"node0", "node1", "node2", "node3"}

// override cuts the network off. It also repeats podman's limits, which a service that sets any of its own loses.
const override = `
networks: {default: {internal: true}}
services:
  node0: &limited {ulimits: {nofile: 4096, nproc: 4096}}
  node1: *limited
  node2: *limited
  node3: *limited
  prometheus: *limited
`

// project is deploy/compose.yaml, on a network that leads nowhere.
type project struct {
	t       *testing.T
	command []string
}

func newProject(t *testing.T) *project {
	const socket = "/run/podman.sock"
	serve(t, "podman", "system", "service", "--time=0", "unix://"+socket)
	await(t, "podman's service", func() error { _, err := os.Stat(socket); return err })
	return &project{t, []string{
		"env", "DOCKER_HOST=unix://" + socket, "DOCKER_CONFIG=" + t.TempDir(), "SHARDS=3", "MEMORY=1000m", "docker-compose", "--progress=quiet", "--profile=monitoring",
		"--file", projectRoot + "/deploy/compose.yaml", "--file", fileOf(t, "override.yaml", override),
	}}
}

func (p *project) run(args ...string) string {
	p.t.Helper()
	return run(p.t, slices.Concat(p.command, args)...)
}

// node returns a service's HTTP port, at its present address.
func (p *project) node(service string) node { return node(urlOf(p.t, "dbscp-"+service)) }

// awaitHealthy runs the image's own health check, which podman leaves to systemd to time.
func (p *project) awaitHealthy() {
	p.t.Helper()
	for _, service := range composeNodes {
		await(p.t, service+" to be healthy", func() error {
			_, err := attempt("", "podman", "healthcheck", "run", "dbscp-"+service)
			return err
		})
	}
}

// replay sends a part of the mainnet trace through a node, which checks each balance against the trace.
func (p *project) replay(service string, part int) {
	p.t.Helper()
	lines := slices.Collect(strings.Lines(textOf(p.t, vectors.Path(p.t, "transfers.csv"))))
	trace := lines[0] + strings.Join(lines[1+part*traceRows:][:traceRows], "")
	out, err := attempt("", "podman", "run", "--rm", "--network=dbscp_default", "--read-only", "--volume", fileOf(p.t, "trace.csv", trace)+":/trace.csv:ro",
		image, "replay", "/trace.csv", "--json", "--rpc=http://"+service+":26601")
	must(p.t, err)
	var report struct{ Transfers, Mismatches int }
	if err := json.Unmarshal([]byte(out), &report); err != nil || report.Transfers < traceRows/2 || report.Mismatches > 0 {
		p.t.Fatalf("the replay reports %s (%v)", out, err)
	}
}

func TestComposeRunsANetworkThatOutlivesItsContainers(t *testing.T) {
	beginWithImage(t)
	p := newProject(t)
	up := slices.Concat([]string{"up", "--detach", "--no-build"}, composeNodes)
	p.run(up...)
	p.awaitHealthy()
	first := map[string]status{}
	for _, service := range composeNodes {
		s := p.node(service).status(t)
		if first[service] = s; !s.Votes || s.Shards != 3 || s.Genesis != first["node0"].Genesis || !strings.Contains(s.Multiaddr, "/"+service+"/") {
			t.Errorf("%s has %+v", service, s)
		}
	}
	checkConfined(t, p)

	p.replay("node0", 0)
	want := p.node("node0").receivers(t)
	if len(want) < traceRows/4 {
		t.Fatalf("only %d accounts were paid", len(want))
	}
	// With node3 stopped there is no quorum without node2, so it must really be back.
	was := p.node("node2")
	run(t, "podman", "rm", "--force", "--time=0", "dbscp-node2")
	p.run("stop", "node3")
	p.run("up", "--detach", "--no-build", "node2")
	if p.node("node2") == was {
		t.Fatal("node2 has kept its address, so the test shows nothing")
	}
	p.node("node2").awaitBlock(t)
	p.node("node2").awaitBalances(t, want)
	p.replay("node2", 1)
	want = p.node("node2").receivers(t)

	p.run("down")
	p.run(up...)
	p.awaitHealthy()
	for _, service := range composeNodes {
		if s := p.node(service).status(t); s.Genesis != first[service].Genesis || s.Address != first[service].Address || !s.Votes {
			t.Errorf("%s had %+v, and has %+v", service, first[service], s)
		}
	}
	p.node("node3").awaitBalances(t, want)
	checkMonitoring(t, p)
}

// checkConfined checks what a node's container may do, and what is published of it.
func checkConfined(t *testing.T, p *project) {
	const format = `{{.Config.User}} {{.HostConfig.ReadonlyRootfs}} {{.EffectiveCaps}} {{range $port, $at := .HostConfig.PortBindings}}{{if $at}}{{$port}} {{$at}}{{end}}{{end}}`
	if got, want := inspect(t, "dbscp-node0", format), "65532:65532 true [] 26601/tcp [{127.0.0.1 8545}]"; got != want {
		t.Errorf("node0 has %q, and not %q", got, want)
	}
	if page, err := get(string(p.node("node0"))); !strings.Contains(page, "<html") {
		t.Errorf("the explorer is %.100q (%v)", page, err)
	}
	metrics, err := get(string(p.node("node1")) + "/metrics")
	must(t, err)
	limit, _ := strconv.ParseFloat(regexp.MustCompile(`\ngo_gc_gomemlimit_bytes (\S+)`).FindStringSubmatch(metrics)[1], 64)
	if limit != 800<<20 {
		t.Errorf("Go's memory limit is %.0f MiB in a container of 1000", limit/(1<<20))
	}
	if out := p.run("exec", "-T", "node1", "dbscp", "status"); !strings.Contains(out, ", voting") {
		t.Errorf("a command beside the node prints %s", out)
	}
	refused(t, "container name", slices.Concat(p.command, []string{"up", "--detach", "--no-build", "--scale=node1=2", "node1"})...)
}
