package wallettest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

var install = sync.OnceValue(func() error {
	if _, err := exec.LookPath("node"); err != nil {
		return err
	}
	if _, err := os.Stat("node_modules/.package-lock.json"); err == nil { // which npm writes last
		return nil
	}
	if output, err := exec.Command("npm", "ci", "--no-audit", "--no-fund").CombinedOutput(); err != nil {
		return fmt.Errorf("npm ci: %w\n%s", err, output)
	}
	return nil
})

func needClients(t *testing.T) {
	t.Helper()
	if err := install(); err != nil {
		vectors.Missing(t, "ethers and viem need Node.js and npm: %v", err)
	}
}

func (c *client) url() string { return c.network.Nodes[fullNode].URL() }

func (c *client) run(env []string, program string, args ...string) string {
	c.t.Helper()
	command := exec.CommandContext(c.ctx, program, args...)
	command.Env = append(os.Environ(), append(env, "DBSCP_RPC="+c.url())...)
	output, err := command.CombinedOutput()
	if err != nil {
		c.t.Fatalf("%s: %v\n%s", program, err, output)
	}
	return string(output)
}

func runScript(t *testing.T, c *client, name string, env ...string) {
	needClients(t)
	must(os.ReadFile(name)) // so that go test does not reuse its result once the script has changed
	c.run(env, "node", "--test-reporter=spec", name)
}

func ethersPasses(t *testing.T, c *client) { runScript(t, c, "ethers.test.js") }

func viemPasses(t *testing.T, c *client) { runScript(t, c, "viem.test.js") }

func repliesFitTheSchemas(t *testing.T, c *client) {
	runScript(t, c, "schema.test.js", "DBSCP_SCHEMAS="+vectors.Path(t, "execution-apis"))
}

func theExamplesWork(t *testing.T, c *client) {
	page := strings.ReplaceAll(string(must(os.ReadFile("../../../docs/wallets.md"))), "://127.0.0.1:8545", strings.TrimPrefix(c.url(), "http"))
	examples := regexp.MustCompile("(?s)```(js|go)\n(.*?)```").FindAllStringSubmatch(page, -1)
	if len(examples) != 4 {
		t.Fatalf("the page has %d examples, for three clients and a subscription", len(examples))
	}
	for _, example := range examples {
		language, code := example[1], example[2]
		t.Run(language, func(t *testing.T) {
			c, args := c.network.dial(t, fullNode, "http"), []string{"node", "--input-type=module", "--eval", code}
			if language == "go" {
				args = []string{"go", "run", filepath.Join(t.TempDir(), "main.go")}
				if err := os.WriteFile(args[2], []byte(code), 0o600); err != nil {
					t.Fatal(err)
				}
			} else {
				needClients(t)
			}
			if output := c.run(nil, args[0], args[1:]...); !strings.HasSuffix(output, "received 1.5\n") {
				t.Errorf("it printed %q", output)
			}
		})
	}
}

func TestTheLockfileNamesNoRegistry(t *testing.T) {
	if strings.Contains(string(must(os.ReadFile("package-lock.json"))), `"resolved"`) {
		t.Error("package-lock.json has resolved addresses: write it again with this folder's .npmrc")
	}
}
