//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/home"
)

const projectRoot = "../.."

// shell runs a script that must succeed, and returns its output.
func shell(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

// readmeExamples returns the README's lines that call an installed dbscp, but for the devnet that they need.
func readmeExamples(t *testing.T) string {
	readme, err := os.ReadFile(filepath.Join(projectRoot, "README.md"))
	must(t, err)
	_, section, _ := strings.Cut(string(readme), "\n## Try it\n")
	block := regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(section)
	if block == nil {
		t.Fatal(`the README has no examples under "Try it"`)
	}
	return block[1]
}

func TestTheReleaseArchiveRunsTheReadmeOutsideTheCheckout(t *testing.T) {
	beginAlone(t)
	dist := t.TempDir()
	shell(t, projectRoot, `go run ./internal/release -version v0.0.0-test -out "$DIST"`, "DIST="+dist)
	shell(t, dist, `sha256sum -c SHA256SUMS; tar xzf *.tar.gz --strip-components=1; sha256sum -c SHA256SUMS; test -f README.md -a -f docs/dbscp.service`)

	built := binary
	binary = filepath.Join(dist, "dbscp")
	defer func() { binary = built }()
	port := freePorts(1)
	p := newProcess(t, home.Home(dist), port)
	p.args = []any{"devnet", "--rpc", fmt.Sprint("127.0.0.1:", port)}
	p.start()
	p.awaitLog("The network is making blocks")

	out := shell(t, t.TempDir(), "dbscp version; dbscp completion bash | bash -n\n"+readmeExamples(t), "PATH="+dist+":"+os.Getenv("PATH"), "DBSCP_RPC="+p.url)
	for _, want := range []string{`dbscp v0\.0\.0-test`, `mismatches +0`, `failures +0`, `1\.5`} {
		if !regexp.MustCompile(want).MatchString(out) {
			t.Errorf("the examples did not print %q:\n%s", want, out)
		}
	}
	p.stop(syscall.SIGINT)
}

func TestABuildWithoutCgoSaysWhatIsMissing(t *testing.T) {
	begin(t)
	if out := shell(t, projectRoot, "! CGO_ENABLED=0 go build ./internal/sig"); !strings.Contains(out, "needs a C compiler") {
		t.Errorf("the build says:\n%s", out)
	}
}
