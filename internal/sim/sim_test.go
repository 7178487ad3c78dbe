package sim

import (
	"context"
	"runtime"
	"strings"
	"testing"
)

func TestAFixedSampleOfSeedsPasses(t *testing.T) {
	report := Run(t.Context(), Options{Seed: 1, Runs: scaled(40)})
	for _, f := range report.Failures {
		t.Error(f)
	}
	if report.Runs != scaled(40) || report.Blocks == 0 || report.Transfers == 0 || report.Upgrades == 0 && !raceDetector {
		t.Errorf("too little happened: %+v", report)
	}
}

func TestASeedGivesOneDigestWhateverTheCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	options := Options{Seed: 1000, Runs: max(scaled(6), 2)}
	first := Run(t.Context(), options)
	runtime.GOMAXPROCS(4)
	if again := Run(t.Context(), options); again.Digest != first.Digest {
		t.Errorf("the digest is %v on one core and %v on four", first.Digest, again.Digest)
	}
}

func TestATraceChangesNothingAndSeedsDiffer(t *testing.T) {
	var trace strings.Builder
	plain, traced := Run(t.Context(), Options{Seed: 7, Runs: 1}), Run(t.Context(), Options{Seed: 7, Runs: 1, Trace: &trace})
	if plain.Digest != traced.Digest || !strings.Contains(trace.String(), "Precommit") {
		t.Errorf("the digest is %v, and %v with a trace of %d bytes", plain.Digest, traced.Digest, trace.Len())
	}
	if other := Run(t.Context(), Options{Seed: 8, Runs: 1}); other.Digest == plain.Digest {
		t.Error("two seeds have one digest")
	}
}

func TestACancelledRunReportsOnlyTheSeedsThatItFinished(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if report := Run(ctx, Options{Seed: 7, Runs: 1 << 30, Progress: func(Report) { cancel() }}); report.Runs != 1 {
		t.Errorf("it reports %d runs", report.Runs)
	}
}

func TestAPanicIsAFailureWithItsSeedReplayAndTrace(t *testing.T) {
	r := newRun(t.Context(), 99, nil)
	r.try(func() {
		r.found(plainShape(2, 4))
		r.startAll()
		r.awaitBlocks(1)
		panic("boom")
	})
	text := r.report().Failures[0].String()
	for _, want := range []string{"seed 99", checkPanic, "boom", "dbscp sim --seed 99 --runs 1 --trace", "block 1 is", "sim_test.go"} {
		if !strings.Contains(text, want) {
			t.Errorf("the failure lacks %q:\n%s", want, text)
		}
	}
}

func TestAChainWithoutAQuorumFailsToSettle(t *testing.T) {
	r := newRun(t.Context(), 1, nil)
	r.try(func() {
		r.found(plainShape(2, 4))
		r.start(r.members[0])
		r.start(r.members[1])
		r.settle()
	})
	if r.failure == nil || r.failure.Check != checkSettles {
		t.Errorf("the outcome is %v", r.failure)
	}
}

// scaled is a count, or a tenth of it under the race detector.
func scaled(n int) int {
	if raceDetector {
		return max(n/10, 1)
	}
	return n
}
