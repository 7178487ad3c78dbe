//go:build linux

package e2e

import (
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/test/vectors"
)

const projectRoot = "../../.."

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
	portable := vectors.Required() // it compiles all the C code a second time
	shell(t, projectRoot, `go run ./internal/tools/release -version v0.0.0-test -out "$DIST" -portable="$PORTABLE"`, "DIST="+dist, fmt.Sprint("PORTABLE=", portable))
	shell(t, dist, `sha256sum -c SHA256SUMS; tar xzf *.tar.gz --strip-components=1; sha256sum -c SHA256SUMS; test -f README.md -a -f docs/dbscp.service`)
	checkNotices(t, dist)
	if portable {
		checkRunsWithoutADX(t, dist)
	}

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

// checkNotices checks that an unpacked archive has the terms of each module that its binary says it links.
func checkNotices(t *testing.T, dist string) {
	notices, err := os.ReadFile(filepath.Join(dist, "THIRD-PARTY-NOTICES.txt"))
	must(t, err)
	info, err := buildinfo.ReadFile(filepath.Join(dist, "dbscp"))
	must(t, err)
	wanted := []string{"GNU LESSER GENERAL PUBLIC LICENSE", "Apache License", "libsecp256k1/COPYING", "The Go Authors"}
	for _, module := range info.Deps {
		wanted = append(wanted, module.Path+"@"+module.Version+": ")
	}
	for _, want := range wanted {
		if !strings.Contains(string(notices), want) {
			t.Errorf("the notices lack %q", want)
		}
	}
}

// checkRunsWithoutADX makes a validator's keys on QEMU's default processor, if QEMU is installed.
func checkRunsWithoutADX(t *testing.T, dist string) {
	shell(t, dist, `go version -m dbscp | grep __BLST_PORTABLE__`)
	if _, err := exec.LookPath("qemu-x86_64"); err != nil || runtime.GOARCH != "amd64" {
		t.Log("the binary was not tried without ADX: that needs amd64 and qemu-user")
		return
	}
	shell(t, dist, `qemu-x86_64 -cpu qemu64 ./dbscp init --dir "$DIR" --validators 1`, "DIR="+t.TempDir())
}

func TestABuildWithoutCgoSaysWhatIsMissing(t *testing.T) {
	begin(t)
	if out := shell(t, projectRoot, "! CGO_ENABLED=0 go build ./internal/base/sig"); !strings.Contains(out, "needs a C compiler") {
		t.Errorf("the build says:\n%s", out)
	}
}
