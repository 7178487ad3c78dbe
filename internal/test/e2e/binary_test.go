//go:build linux

package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

const (
	// patience bounds every wait. It is far more than any needs, as the machine may be busy.
	patience = 2 * time.Minute
	poll     = 50 * time.Millisecond
)

var binary string

// atOnce replaces the default of -parallel, one test for each core, as these tests mostly wait.
const atOnce = "5"

func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", atOnce); err != nil {
		panic(err)
	}
	if flag.Parse(); testing.Short() {
		m.Run()
		return
	}
	dir, err := os.MkdirTemp("", "dbscp-e2e-")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = filepath.Join(dir, "dbscp")
	if out, err := exec.Command("go", "build", "-o", binary, "github.com/dbscp/dbscp/cmd/dbscp").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("building dbscp: %v\n%s", err, out))
	}
	m.Run()
}

// begin starts a test that mostly waits, and so runs beside others.
func begin(t *testing.T) {
	beginAlone(t)
	t.Parallel()
}

// beginLong starts a test that keeps the processors busy for too long to be run every time.
func beginLong(t *testing.T) {
	if begin(t); !vectors.Required() {
		t.Skip("it is long: set REQUIRE_ALL_TESTS=1")
	}
}

// beginAlone starts a test that keeps the processors busy.
func beginAlone(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs real processes")
	}
}

// program, anywhere among a command's arguments, is a binary to run instead of the checkout's.
type program string

// command returns a dbscp process that cannot outlive the tests.
func command(ctx context.Context, args ...any) *exec.Cmd {
	cmd := exec.CommandContext(ctx, binary)
	for _, arg := range args {
		if other, ok := arg.(program); ok {
			cmd.Path = string(other)
		} else {
			cmd.Args = append(cmd.Args, fmt.Sprint(arg))
		}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

type outcome struct {
	exit           int
	stdout, stderr string
}

// attempt runs a command to its end, whatever that is.
func attempt(t *testing.T, args ...any) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := command(ctx, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// dbscp runs a command that must succeed, and returns its output.
func dbscp(t *testing.T, args ...any) string {
	t.Helper()
	o := attempt(t, args...)
	if o.exit != 0 {
		t.Fatalf("dbscp %v: exit %d\n%s%s", args, o.exit, o.stdout, o.stderr)
	}
	return o.stdout
}

func dbscpJSON[T any](t *testing.T, args ...any) (value T) {
	t.Helper()
	must(t, json.Unmarshal([]byte(dbscp(t, append(args, "--json")...)), &value))
	return value
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await returns how long a condition took to hold.
func await(t *testing.T, what string, holds func() bool) time.Duration {
	t.Helper()
	began := time.Now()
	for !holds() {
		if time.Since(began) > patience {
			t.Fatalf("waited %v for %s", patience, what)
		}
		time.Sleep(poll)
	}
	return time.Since(began).Round(time.Millisecond)
}

func seeded(t *testing.T) *rand.Rand {
	seed, err := strconv.ParseUint(os.Getenv("DBSCP_E2E_SEED"), 10, 64)
	if err != nil {
		seed = rand.Uint64()
	}
	t.Logf("DBSCP_E2E_SEED=%d", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

// randomMoment lets up to a span pass, so that what follows falls anywhere in a block's life.
func randomMoment(random *rand.Rand, within time.Duration) {
	time.Sleep(time.Duration(random.Int64N(int64(within))))
}
