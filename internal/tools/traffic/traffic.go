// Package traffic keeps a development network busy with a steady flow of transfers.
//
// What a transfer moves is a function of its sender and nonce alone. So the generator keeps no state worth
// saving: after a restart, or a loss, it sends again from the final nonces, and a repeat does no harm.
package traffic

import (
	"context"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

// MaxRate is the most transfers a second that may be asked for.
const MaxRate = 100_000

const (
	tick      = 100 * time.Millisecond
	lookEvery = 500 * time.Millisecond // at what has become final
	// maxLag is how far sending may fall behind its schedule. Transfers that are later are never made.
	maxLag = 2 * time.Second
	// The transfers that are sent and not yet final are at most backlogTime's worth, within these bounds.
	backlogTime            = 5 * time.Second
	minBacklog, maxBacklog = 50, 20_000
	// patience is how long a transfer may wait to be final before it is taken for lost.
	patience = 15 * time.Second
)

// Config says what to send, and where.
type Config struct {
	Node   *rpc.Client
	Rules  transfer.Rules // the base fee follows the node's
	Shards shard.Count
	Rate   int // transfers a second, from 1 to [MaxRate]
	// Behind is called once, when the network first fails to keep up.
	Behind func()
}

// Run sends transfers until the context ends. It fails only if it cannot fund its accounts.
func Run(ctx context.Context, config Config) error {
	g := &generator{Config: config, node: bulk.Client{RPC: config.Node}, accounts: accountsFor(config.Shards)}
	if err := g.fund(ctx); err != nil {
		return err
	}
	owed, last, warned := 0.0, time.Now(), false
	for ticks := time.Tick(tick); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticks:
		}
		now := time.Now()
		owed, last = owed+g.worth(now.Sub(last)), now
		if most := g.worth(maxLag); owed > most {
			if owed = most; !warned {
				warned = true
				g.Behind()
			}
		}
		// A node that does not answer is sent nothing, which shows as falling behind.
		if now.Sub(g.looked) < lookEvery || g.look(ctx) == nil {
			n := min(int(owed), g.room())
			g.send(ctx, n)
			owed -= float64(n)
		}
	}
}

type generator struct {
	Config
	node     bulk.Client
	accounts []*account
	turn     int // of the next sender
	looked   time.Time
}

// worth returns the number of transfers that are due in a span of time.
func (g *generator) worth(d time.Duration) float64 { return d.Seconds() * float64(g.Rate) }

// look learns which transfers have become final, and what the next must offer.
func (g *generator) look(ctx context.Context) error {
	price, err := g.node.GasPrice(ctx)
	if err != nil {
		return err
	}
	states, _, err := g.node.States(ctx, addressesOf(g.accounts))
	if err != nil {
		return err
	}
	g.looked, g.Rules.BaseFee = time.Now(), price
	for i, a := range g.accounts {
		a.update(states[i], g.looked)
	}
	return nil
}

// room returns how many more transfers may be on their way.
func (g *generator) room() int {
	room := min(max(int(g.worth(backlogTime)), minBacklog), maxBacklog)
	for _, a := range g.accounts {
		room -= int(a.next - a.final.Nonce)
	}
	return max(room, 0)
}

// send makes n transfers from the accounts in turn.
func (g *generator) send(ctx context.Context, n int) {
	for ; n > 0 && ctx.Err() == nil; n -= bulk.MaxItems {
		raws := make([]hexutil.Bytes, min(n, bulk.MaxItems))
		for i := range raws {
			raws[i] = g.accounts[g.turn].nextTransfer(g.Rules, g.accounts)
			g.turn = (g.turn + 1) % len(g.accounts)
		}
		_, _ = g.node.Submit(ctx, raws) // only a final nonce shows that a transfer has arrived
	}
}
