package syncbench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"runtime/pprof"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/daemon"
	"github.com/dbscp/dbscp/internal/engine"
)

const (
	orderVariable = "SYNCBENCH_ORDER"
	patience      = 10 * time.Minute
)

// order tells the measured process to run a node until it has a state of shard 0.
type order struct {
	Home     home.Home
	Settings map[string]string
	Height   epoch.Height
	Root     common.Hash
}

type cost struct {
	Wall, CPU time.Duration
	PeakBytes int64 // resident, which counts the mapped pages of the database
}

// TestMain doubles as the measured process.
func TestMain(m *testing.M) {
	text, ordered := os.LookupEnv(orderVariable)
	if !ordered {
		os.Exit(m.Run())
	}
	var o order
	check(json.Unmarshal([]byte(text), &o))
	if path := os.Getenv("SYNCBENCH_PROFILE"); path != "" {
		check(pprof.StartCPUProfile(must(os.Create(path))))
	}
	check(json.NewEncoder(os.Stdout).Encode(o.carryOut()))
	os.Exit(0)
}

func (o *order) carryOut() cost {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	began, cpu := time.Now(), cpuTime()
	node := start(o.Home, o.Settings)
	err := node.Loop.Until(ctx, func(e *engine.Engine) bool {
		view, err := e.Shard(0, o.Height)
		return err == nil && view.Tree().Root() == o.Root
	})
	c := cost{time.Since(began), cpuTime() - cpu, peakBytes()}
	pprof.StopCPUProfile()
	check(errors.Join(err, node.Close()))
	return c
}

func (o *order) measure(b *testing.B) (c cost) {
	process := exec.CommandContext(b.Context(), os.Args[0])
	process.Env, process.Stderr = append(os.Environ(), orderVariable+"="+string(must(json.Marshal(o)))), os.Stderr
	check(json.Unmarshal(must(process.Output()), &c))
	return c
}

// report gives the means of some runs, and returns that of the wall clock.
func report(b *testing.B, runs []cost) time.Duration {
	var sum cost
	for _, c := range runs {
		sum = cost{sum.Wall + c.Wall, sum.CPU + c.CPU, max(sum.PeakBytes, c.PeakBytes)}
	}
	n := time.Duration(len(runs))
	b.ReportMetric(0, "ns/op")
	b.ReportMetric((sum.Wall / n).Seconds(), "wall-s")
	b.ReportMetric((sum.CPU / n).Seconds(), "cpu-s")
	b.ReportMetric(float64(sum.PeakBytes)/1e6, "peak-MB")
	return sum.Wall / n
}

func start(h home.Home, overrides map[string]string) *daemon.Daemon {
	settings, anyPort := must(h.Settings(overrides)), netip.MustParseAddrPort("127.0.0.1:0")
	settings.Listen, settings.RPC, settings.Follow = anyPort, anyPort, []string{"0"}
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	return must(daemon.Start(daemon.Config{Home: h, Settings: settings, Log: log, Transient: true}))
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// peakBytes does not use Rusage, whose peak starts at that of the parent.
func peakBytes() (kib int64) {
	_, rest, found := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
	if !found {
		panic(errors.New("the kernel does not report the peak of memory"))
	}
	must(fmt.Sscan(rest, &kib))
	return kib << 10
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
