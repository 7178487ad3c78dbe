package query

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// A drawn storer does without its shard's old indexes on the word of those who claim them. It tests that word as a wallet
// would: it takes an old transaction from the archive, and looks it up.
const (
	spotRounds = 32 // from one test of a shard to the next
	spotBlocks = 4  // tried in a round, for one that has a transaction
)

// spot is the testing of one shard's storers.
type spot struct {
	id      shard.ID
	below   shard.Height // the node's tail when it began
	due     time.Time
	doubted bool
}

// SpotCheck tests the other storers of each shard that the node is drawn for, until the context ends.
func (s *Service) SpotCheck(ctx context.Context) {
	var spots []*spot
	for {
		var report engine.Report
		v := &View{s: s}
		if s.loop.Do(ctx, func(e *engine.Engine) { report, v.State, v.Store = e.Report(), e.State(), e.Store() }) != nil {
			return
		}
		spots = renewSpots(spots, report.Shards)
		round := v.chain().RoundTime.Duration()
		for _, sp := range spots {
			// One that prunes by epochs would not keep the indexes either.
			if report.Live && !report.Prunes && v.State.Shelves != nil && time.Now().After(sp.due) && v.spotCheck(ctx, sp) {
				sp.due = time.Now().Add(spotRounds * round)
			}
		}
		select {
		case <-time.After(round):
		case <-ctx.Done():
		}
	}
}

func renewSpots(old []*spot, stored []engine.ShardReport) (spots []*spot) {
	for _, r := range stored {
		switch i := slices.IndexFunc(old, func(sp *spot) bool { return sp.id == r.ID }); {
		case !r.Drawn:
		case i >= 0:
			spots = append(spots, old[i])
		case r.Tail > 0:
			spots = append(spots, &spot{id: r.ID, below: r.Tail})
		}
	}
	return spots
}

// spotCheck reports whether it found something to look up.
func (v *View) spotCheck(ctx context.Context, sp *spot) bool {
	hash, found := v.oldTransaction(ctx, sp)
	var peers []link.Peer
	if !found || v.s.loop.Do(ctx, func(e *engine.Engine) { peers = e.Storers(sp.id) }) != nil {
		return false
	}
	if sp.doubted { // it stays until a storer of the table can answer, or two that stay for that reason would relieve each other
		table := v.State.Current.Table.Storers(sp.id)
		peers = slices.DeleteFunc(peers, func(peer link.Peer) bool { return !slices.Contains(table, peer) })
	}
	sp.doubted = !v.anyProves(ctx, peers[:min(len(peers), maxAsked)], sp.id, hash)
	return v.s.loop.Do(ctx, func(e *engine.Engine) { e.Doubt(sp.id, sp.doubted) }) == nil
}

func (v *View) oldTransaction(ctx context.Context, sp *spot) (hash common.Hash, found bool) {
	shelf := v.State.Shelves[sp.id]
	top := min(sp.below, shelf.Sealed)
	for i := 0; i < spotBlocks && top > shelf.Past; i++ {
		block, err := v.fromArchive(ctx, blockID{sp.id, top - rand.N(top-shelf.Past)})
		if err != nil {
			break
		}
		if n := len(block.Transactions); n > 0 {
			return crypto.Keccak256Hash(block.Transactions[rand.IntN(n)]), true
		}
	}
	return hash, false
}

// anyProves reports whether one of some peers proves that a transaction is final.
func (v *View) anyProves(ctx context.Context, peers []link.Peer, id shard.ID, hash common.Hash) bool {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	q, proved := &lookupQuestion{v.Height(), hash, shard.Set(nil).With(id)}, make(chan bool, len(peers))
	for _, peer := range peers {
		go func() {
			seen, _ := askOne(ctx, v.s, peer, q, func(a *lookupAnswer) (sighting, error) { return v.checkSighting(hash, a) })
			proved <- seen.final != nil
		}()
	}
	for range peers {
		if <-proved {
			return true
		}
	}
	return false
}
