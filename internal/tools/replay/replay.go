// Package replay sends a trace's transfers through a running network and checks every balance.
//
// Each address of the trace is played by an account whose key is derived from it. Every sender is
// first given all that it will spend, so the order between senders does not matter. Balances and
// nonces are read from the network, so a trace can be replayed again on the same one.
package replay

import (
	"context"
	"errors"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/trace"
)

// The stages reported to Run's progress function. Signing and sending alternate for a long trace.
const (
	StageKeys     = "deriving keys"
	StageFunding  = "funding"
	StageSigning  = "signing"
	StageSending  = "sending"
	StageChecking = "checking balances"
)

// Report describes a trace and, after a run, what became of it.
type Report struct {
	trace.Counts
	Value    coin.Amount `json:"value"`
	*Outcome             // nil after a dry run
}

// Outcome is the part of a report that needs a network.
type Outcome struct {
	CrossShard int `json:"cross_shard"`
	// Mismatches counts the addresses whose balance is wrong. The first few are in Examples.
	Mismatches int        `json:"mismatches"`
	Examples   []Mismatch `json:"mismatch_examples,omitempty"`
	// TransfersPerSecond is timed from submission to finality, without funding and signing.
	TransfersPerSecond float64 `json:"transfers_per_second"`
	// Unreachable lists the URLs that did not answer at the start, and so were not used.
	Unreachable []string `json:"unreachable,omitempty"`
}

// pace holds a run's limits.
type pace struct {
	window              int           // transfers signed ahead
	inFlight, perSender int           // transfers sent and not yet final
	poll                time.Duration // between looks at a node's height
	backoff             time.Duration // before a refused or failed call is repeated
	resend              time.Duration // without progress, before transfers are taken for lost
	patience            time.Duration // without progress, before the run fails
}

var defaultPace = pace{
	window: 200_000, inFlight: 8000, perSender: 4000,
	poll: 20 * time.Millisecond, backoff: 200 * time.Millisecond, resend: 15 * time.Second, patience: time.Minute,
}

// DryRun reads and checks a trace, in constant memory.
func DryRun(ctx context.Context, source trace.Source) (*Report, error) {
	return survey(ctx, source, func(trace.Transfer) error { return nil })
}

// Run replays a trace through the nodes at urls, once the whole of it has been read. Wrong balances
// are a result, not an error. progress may be nil, and is never called concurrently.
func Run(ctx context.Context, source trace.Source, urls []string, progress func(stage string, done, total int)) (*Report, error) {
	return defaultPace.run(ctx, source, urls, progress)
}

func (p pace) run(ctx context.Context, source trace.Source, urls []string, progress func(string, int, int)) (*Report, error) {
	payments, err := newPaymentFile()
	if err != nil {
		return nil, err
	}
	defer payments.close()
	cast := &cast{byOriginal: map[common.Address]*account{}, payments: payments}
	report, err := survey(ctx, source, cast.add)
	if err != nil {
		return nil, err
	}
	net, err := connect(ctx, urls, p)
	if err != nil {
		return nil, err
	}
	defer net.Close()
	if report.Outcome, err = net.play(ctx, cast, progress); err != nil {
		return nil, err
	}
	return report, nil
}

func survey(ctx context.Context, source trace.Source, visit func(trace.Transfer) error) (*Report, error) {
	report := new(Report)
	counts, err := source.Read(ctx, func(t trace.Transfer) error {
		var ok bool
		if report.Value, ok = report.Value.Add(t.Value); !ok {
			return errors.New("the values so far add up to 2^256 wei or more; check the value column")
		}
		return visit(t)
	})
	if err != nil {
		return nil, err
	}
	report.Counts = counts
	return report, nil
}

func (n *network) play(ctx context.Context, c *cast, progress func(string, int, int)) (*Outcome, error) {
	if err := c.deriveKeys(ctx, newMeter(progress, StageKeys, len(c.accounts))); err != nil {
		return nil, err
	}
	if err := n.load(ctx, c.accounts); err != nil {
		return nil, err
	}
	if err := n.fund(ctx, c, progress); err != nil {
		return nil, err
	}

	outcome, total := &Outcome{Unreachable: n.Unreachable}, c.payments.count
	signing, sending := newMeter(progress, StageSigning, total), newMeter(progress, StageSending, total)
	var took time.Duration
	for first := 0; first < total; first += n.pace.window {
		window, err := c.payments.window(c.accounts, first, n.pace.window)
		if err != nil {
			return nil, err
		}
		for left, signed := window, signing; len(left) > 0; signed = nil {
			price, sent := n.price, time.Duration(0)
			if left, sent, err = n.pay(ctx, left, signed, sending); err == nil && n.price != price {
				err = n.fund(ctx, c, progress)
			}
			if err != nil {
				return nil, err
			}
			took += sent
		}
		for _, p := range window {
			if n.Shards.Of(p.from.address) != n.Shards.Of(p.to.address) {
				outcome.CrossShard++
			}
		}
	}
	if took > 0 {
		outcome.TransfersPerSecond = float64(total) / took.Seconds()
	}
	return outcome, n.audit(ctx, c.accounts, outcome, newMeter(progress, StageChecking, len(c.accounts)))
}
