// Package load measures a running network from outside, over its nodes' HTTP ports.
//
// The load is an open loop: each transfer is due at a time that the rate alone sets, and its latency counts
// from then. A run makes its own accounts and audits only those, so any number can share a network.
package load

import (
	"context"
	"crypto/ecdsa"
	"math"
	"time"

	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// Limits of a run. It keeps 8 bytes for each transfer.
const (
	MinRate, MaxRate = 0.001, 1_000_000.0
	MaxTransfers     = 100_000_000
	MaxAccounts      = 100_000
)

// Config is a run's parameters.
type Config struct {
	URLs     []string      `json:"-"` // they may hold passwords
	Rate     float64       `json:"rate"`
	Duration time.Duration `json:"-"`
	Accounts int           `json:"accounts"`
	Seed     uint64        `json:"-"` // of the receivers and values
	// Funder pays for the run. If it is nil, one of the network's dev accounts does.
	Funder *ecdsa.PrivateKey `json:"-"`
}

// Transfers returns how many are due within the duration, the first of them at once.
func (c Config) Transfers() float64 { return math.Ceil(c.Rate*c.Duration.Seconds() - 1e-9) }

// pace holds a run's limits.
type pace struct {
	backlog, perSender int           // transfers that are not yet final; any more are skipped
	slice              time.Duration // between batches
	look               time.Duration // between looks at a node's height, for each node that is being watched
	lookTimeout        time.Duration
	backoff            time.Duration // before a refused transfer is sent again
	shun               time.Duration // for which others stand in for a node that has failed
	resend             time.Duration // without a sender's progress, before its transfers are taken for lost
	patience           time.Duration // without any progress, before the run stops waiting
}

// The backlogs are within what one node and one mempool take.
var defaultPace = pace{
	backlog: 50_000, perSender: 4000, slice: 10 * time.Millisecond, look: 4 * time.Millisecond, lookTimeout: 5 * time.Second,
	backoff: 250 * time.Millisecond, shun: 5 * time.Second, resend: 15 * time.Second, patience: time.Minute,
}

// Measure funds new accounts, loads the network and audits them. Wrong balances, and transfers that
// never became final, are a result and not an error.
func Measure(ctx context.Context, config Config, progress report.Progress) (*Result, error) {
	return defaultPace.measure(ctx, config, progress)
}

func (p pace) measure(ctx context.Context, config Config, progress report.Progress) (*Result, error) {
	connected, err := bulk.Connect(ctx, config.URLs)
	if err != nil {
		return nil, err
	}
	defer connected.Close()
	net, plan := newNetwork(connected, p), newPlan(config, len(connected.Nodes))
	if err := net.fund(ctx, plan, progress); err != nil {
		return nil, err
	}
	net.eachNode(func(_ int, n *node) { _ = net.catchUp(ctx, n) }) // one that is behind would refuse the new accounts

	before := net.gauge(ctx)
	sent, err := net.send(ctx, plan, progress)
	if err != nil {
		return nil, err
	}
	r := newResult(config, net, sent)
	r.Nodes = usage(net, before, net.gauge(ctx))
	return r, net.audit(ctx, plan.accounts, r)
}
