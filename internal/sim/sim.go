// Package sim runs whole nodes through seeded faults and adversaries, and checks all that they do.
//
// A seed draws a network's shape, a workload, faults, adversaries, staking churn and upgrades. The run is
// stormy for a while and then calm. Throughout, an audit holds the nodes to a plain ledger and to the rules of
// signing; once it is calm, everything must settle within a bound. Package world provides the clock,
// the network and the disks, and package ledger the model.
package sim

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"runtime"
	"sync"
	"time"

	"github.com/ethereum/go-ethereum/common"
)

// Options say which seeds to run.
type Options struct {
	Seed uint64 // the first
	Runs int
	// Protocol is the one that every network starts on. If it is 0, each seed draws its own.
	Protocol uint64
	// Trace, if set, gets all that happens, down to each message. The seeds then run one at a time.
	Trace io.Writer
	// Progress, if set, is called with the report so far after each seed, in order.
	Progress func(Report)
}

// Report is what came of some seeds. It does not depend on how many ran at once.
type Report struct {
	Runs      int
	Failures  []Failure
	Digest    common.Hash // of every message and every outcome
	Simulated time.Duration
	Blocks    uint64
	Transfers int
	Upgrades  int // plans that were adopted
}

// Failure is the first check that a seed broke.
type Failure struct {
	Seed     uint64 `json:"seed"`
	Protocol uint64 `json:"protocol,omitempty"` // as in the options
	Check    string `json:"check"`
	Detail   string `json:"detail"`
	Trace    string `json:"-"` // the shape, and the last things of note
}

// Replay returns the command that runs the seed again.
func (f Failure) Replay() string {
	command := fmt.Sprintf("dbscp sim --seed %d --runs 1 --trace", f.Seed)
	if f.Protocol != 0 {
		command += fmt.Sprint(" --protocol ", f.Protocol)
	}
	return command
}

func (f Failure) String() string {
	return fmt.Sprintf("seed %d failed the check %q: %s\nreplay: %s\n%s", f.Seed, f.Check, f.Detail, f.Replay(), f.Trace)
}

// Run runs seeds side by side, one on each core. If the context ends, it reports those that came before.
func Run(ctx context.Context, o Options) (report Report) {
	workers := runtime.GOMAXPROCS(0)
	if o.Trace != nil {
		workers = 1
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	const lookAhead = 64 // seeds that may finish while an earlier one is still running
	inOrder, cores := make(chan chan Report, lookAhead), make(chan struct{}, workers)
	wg.Go(func() {
		defer close(inOrder)
		for i := 0; i < o.Runs && ctx.Err() == nil; i++ {
			done := make(chan Report, 1)
			inOrder <- done
			cores <- struct{}{}
			wg.Go(func() {
				done <- runSeed(ctx, o.Seed+uint64(i), o)
				<-cores
			})
		}
	})
	for done := range inOrder {
		if one := <-done; ctx.Err() == nil {
			report.add(one)
			if o.Progress != nil {
				o.Progress(report)
			}
		}
	}
	return report
}

func (r *Report) add(one Report) {
	r.Runs += one.Runs
	r.Failures = append(r.Failures, one.Failures...)
	r.Digest = sha256.Sum256(append(r.Digest[:], one.Digest[:]...))
	r.Simulated += one.Simulated
	r.Blocks += one.Blocks
	r.Transfers += one.Transfers
	r.Upgrades += one.Upgrades
}

func runSeed(ctx context.Context, seed uint64, o Options) Report {
	r := newRun(ctx, seed, o.Trace)
	r.protocol = o.Protocol
	r.try(r.campaign)
	return r.report()
}
