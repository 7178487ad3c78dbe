package workload

import (
	"fmt"
	"math/rand/v2"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/shard"
)

const (
	maxValue = 1e12 // in wei
	// The k'th most active hot account is drawn in proportion to 1/k^hotExponent.
	hotExponent = 1.1
	maxDraws    = 100_000 // for one receiver
)

// Generator draws payments from a seed.
type Generator struct {
	Seed uint64
	// Hot draws senders and receivers by Zipf's law. Otherwise senders take turns and receivers are uniform.
	Hot bool
	// CrossShard, if set, is the share of the payments that leave their shard, of Shards. With one
	// creation shard none can. The seed then fixes the senders and values, but not the receivers.
	CrossShard *float64
	Shards     shard.Count
}

// Draw returns n payments among some accounts.
func (g Generator) Draw(accounts *Accounts, n int) ([]Payment, error) {
	count := len(accounts.Addresses)
	random, steering := rand.New(rand.NewPCG(g.Seed, 2)), rand.New(rand.NewPCG(g.Seed, 3))
	draw, redraw := g.drawer(random, count), g.drawer(steering, count)
	payments := make([]Payment, n)
	for i := range payments {
		payments[i] = Payment{i % count, draw(), coin.Wei(uint64(1 + random.Int64N(maxValue)))}
		if g.Hot {
			payments[i].From = draw()
		}
	}
	if g.CrossShard == nil || g.Shards.Creation() == 1 {
		return payments, nil
	}
	ids := accounts.Shards(g.Shards)
	for i := range payments {
		// The share is exact in every stretch of the payments.
		p, leaves := &payments[i], int(float64(i+1)**g.CrossShard) > int(float64(i)**g.CrossShard)
		for draws := 0; (ids[p.To] != ids[p.From]) != leaves; draws++ {
			if draws == maxDraws {
				return nil, fmt.Errorf("%d accounts are too few for that cross-shard share at %d shards: use more", count, g.Shards)
			}
			p.To = redraw()
		}
	}
	return payments, nil
}

func (g Generator) drawer(random *rand.Rand, accounts int) func() int {
	if !g.Hot {
		return func() int { return random.IntN(accounts) }
	}
	zipf := rand.NewZipf(random, hotExponent, 1, uint64(accounts-1))
	return func() int { return int(zipf.Uint64()) }
}
