package deploytest

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/accounts/keystore"

	"github.com/dbscp/dbscp/internal/config/preset"
)

var validatorPods = []string{"net-validator-0", "net-validator-1", "net-validator-2", "net-validator-3"}

// release is the chart as a test network of four validators and an RPC node.
type release struct {
	*runner
	pods map[string]podState
}

func install(name string, flags ...string) []string {
	return append([]string{"helm", "upgrade", "--install", name, chart, "--reuse-values"}, flags...)
}

func TestTheChartRunsInAKubernetesControlPlane(t *testing.T) {
	beginWithImage(t)
	r := &release{runner: newRunner(t, newCluster(t))}
	const shape = "--set=testnet.shards=3,testnet.epochTime=5s,rpc.replicas=1"
	all := append(slices.Clone(validatorPods), "net-rpc-0")
	run(t, install("net", shape)...)
	r.pods = r.awaitReady(nil, all...)
	first, identities := map[string]status{}, map[string]bool{}
	for _, name := range all {
		s := r.pods[name].node.status(t)
		_, identity, _ := strings.Cut(s.Multiaddr, "/p2p/")
		if first[name] = s; s.Votes != (name != "net-rpc-0") || s.Shards != 3 || s.Genesis != first[all[0]].Genesis || identities[identity] {
			t.Errorf("%s has %+v", name, s)
		}
		identities[identity] = true
	}
	refused(t, "cannot change the network", install("net", "--set=testnet.validators=5")...)

	r.checkEviction()
	r.checkRollingUpdate()
	want := r.checkLoad()

	run(t, "helm", "uninstall", "net")
	run(t, install("net", shape)...)
	r.pods = r.awaitReady(r.pods, all...)
	for _, name := range all {
		if s := r.pods[name].node.status(t); s.Genesis != first[name].Genesis || s.Multiaddr != first[name].Multiaddr {
			t.Errorf("%s had %+v, and has %+v", name, first[name], s)
		}
	}
	r.pods["net-validator-1"].node.awaitBalances(t, want)
	r.checkJoining()

	// These epochs are short enough for the one series that Compose's network may lack.
	await(t, "the archive's margin", func() error {
		if metrics, err := get(string(r.pods["net-validator-1"].node) + "/metrics"); !strings.Contains(metrics, "\ndbscp_archive_margin{shard=") {
			return errors.Join(err, errors.New("no shard has a margin"))
		}
		return nil
	})
}

// checkEviction evicts one validator, and is refused a second until that is back, at a new address.
func (r *release) checkEviction() {
	const evicted, other = "net-validator-0", "net-validator-1"
	await(r.t, "an eviction", func() error { return r.cluster.evict(evicted) })
	if err := r.cluster.evict(other); !strings.Contains(fmt.Sprint(err), "disruption budget") {
		r.t.Fatalf("evicting a second validator: %v", err)
	}
	back := r.awaitReady(r.pods, evicted)[evicted]
	if back.node == r.pods[evicted].node {
		r.t.Error("the pod has kept its address, so the test shows nothing")
	}
	r.pods[evicted] = back
}

// checkRollingUpdate replaces every pod. No validator may be stopped while another is not yet ready.
func (r *release) checkRollingUpdate() {
	var overlap error
	replaced := map[string]bool{}
	r.watch(func(pods map[string]podState) {
		for _, name := range validatorPods {
			if s := pods[name]; s.uid != r.pods[name].uid && s.ready {
				replaced[name] = true
			}
		}
		// On a busy machine a probe may fail now and then, so only the pods that are on their way count.
		away := slices.DeleteFunc(slices.Clone(validatorPods), func(name string) bool {
			return replaced[name] || !pods[name].stopped && pods[name].uid == r.pods[name].uid
		})
		if len(away) > 1 {
			overlap = errors.Join(overlap, fmt.Errorf("%v were down at once", away))
		}
	})
	r.upgradeWhileOneIsDown("--set=settings.log_format=json")
	r.awaitJob("net-upgrade-gate", 1)
	updated := r.awaitReady(r.pods, append(slices.Clone(validatorPods), "net-rpc-0")...)
	r.watch(nil)
	must(r.t, overlap)
	r.pods = updated
}

// upgradeWhileOneIsDown wants an upgrade to wait for a validator that hangs, for long enough to lose its seat.
func (r *release) upgradeWhileOneIsDown(flag string) {
	const hung, other = "net-validator-0", "net-validator-3"
	run(r.t, "podman", "pause", hung+"-dbscp")
	upgraded := make(chan error, 1)
	go func() {
		_, err := attempt("", install("net", flag)...)
		upgraded <- err
	}()
	for from := r.pods[other].node.status(r.t).Epoch; r.pods[other].node.status(r.t).Epoch < from+4; r.pods[other].node.awaitBlock(r.t) {
		if len(upgraded) > 0 {
			r.t.Fatalf("the upgrade has ended while a validator is down: %v", <-upgraded)
		}
	}
	run(r.t, "podman", "unpause", hung+"-dbscp")
	must(r.t, <-upgraded)
	if s := r.pods[hung].node.status(r.t); !s.Votes { // its turn is the last
		r.t.Errorf("the upgrade has begun before a validator voted again: %+v", s)
	}
}

// checkLoad runs two loads at once, and returns the balances that they leave.
func (r *release) checkLoad() balances {
	run(r.t, install("net", "--set=load.enabled=true,load.pods=2,load.rate=20,load.duration=3s")...)
	for _, log := range r.awaitJob("net-load", 2) {
		var report struct {
			Transfers, Mismatches int
			Nodes                 []struct {
				Disk int `json:"disk_bytes"`
			}
		}
		if err := json.Unmarshal([]byte(log), &report); err != nil || report.Transfers != 60 || report.Mismatches > 0 || len(report.Nodes) != 5 || report.Nodes[4].Disk == 0 {
			r.t.Fatalf("the load reports %s (%v)", log, err)
		}
	}
	return r.pods["net-rpc-0"].node.receivers(r.t)
}

// checkJoining installs the chart for its other job, and stakes that validator as the manual says.
func (r *release) checkJoining() {
	t, seed := r.t, r.pods["net-validator-2"].node
	genesis, err := get(string(seed) + "/genesis.json")
	must(t, err)
	operator, err := keystore.EncryptKey(&keystore.Key{Address: preset.DevAddress(7), PrivateKey: preset.DevKey(7)}, "secret", 2, 1)
	must(t, err)
	secret := fmt.Sprintf(`{"metadata": {"name": "guest-operator"}, "stringData": {"operator.json": %q, "password": "secret"}}`, operator)
	must(t, r.cluster.do(http.MethodPost, namespacePath+"/secrets", secret, nil))
	run(t, install("guest", "--set-file=join.genesis="+fileOf(t, "genesis.json", genesis), "--set=join.validators=1,join.peers={"+seed.status(t).Multiaddr+"}")...)

	const name = "guest-validator-0"
	joined := r.awaitReady(nil, name)
	run(t, "podman", "exec", name+"-dbscp", "dbscp", "stake", "create", "--amount=5000", "--keystore=/operator/operator.json", "--password-file=/operator/password")
	await(t, "the guest to vote", func() error {
		if s := joined[name].node.status(t); !s.Votes {
			return fmt.Errorf("it has %+v", s)
		}
		return nil
	})
	must(t, r.cluster.do(http.MethodDelete, podsPath+"/"+name, "", nil))
	if s := r.awaitReady(joined, name)[name].node.status(t); !strings.EqualFold(s.Address, preset.DevAddress(7).Hex()) {
		t.Errorf("after a restart the guest has %+v", s)
	}
}
