package engine_test

import (
	"errors"
	"testing"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// knowsAccountsFrom waits until the node's own accounts reach back to a block of shard 0, and checks
// the sender's nonce and the receiver's balance after every beacon block from then on.
func (n *pruner) knowsAccountsFrom(tail shard.Height) {
	p := n.past
	n.await("the accounts' past is worked out", func(e *engine.Engine) bool {
		r := e.Report()
		first, err0 := e.Store().UndoTail(0)
		second, err1 := e.Store().UndoTail(1)
		return errors.Join(err0, err1) == nil && len(r.Shards) == 2 && r.Shards[0].Height == pastEpochs && r.Shards[1].Height == p.State.Tips[1].Height &&
			r.Shards[0].Filled+r.Shards[1].Filled == 200 && first.Height == tail && second.Height <= tail
	})
	v, err := n.Query.View(p.t.Context())
	p.must(err)
	sender, receiver := chaintest.Address(chaintest.Account(3, 0, 0)), chaintest.Address(chaintest.Account(3, 1, 0))
	start, _ := p.Genesis.Tree(1).Get(receiver)
	for _, f := range p.Finals {
		sent := f.State.Tips[0].Height
		accounts, err := v.Accounts(p.t.Context(), f.Block.Height, sender, receiver)
		switch {
		case sent < tail && errors.Is(err, query.ErrTooOld):
		case sent == tail && errors.Is(err, query.ErrTooOld) && tail > 0: // the receiver's shard is pruned a block further
		case err != nil || accounts[0].Nonce != uint64(sent) || accounts[1].Balance != start.Balance.Plus(coin.Coins(uint64(sent))):
			p.t.Errorf("block %d, after %d transfers: %v, %v", f.Block.Height, sent, accounts, err)
		}
	}
}

func TestAJoinerWorksOutTheAccountsOfTheBlocksThatItFillsIn(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	archive := p.start(p.home(true), nil)
	joiner := p.start(p.home(false), map[string]string{"peers": archive.Addr()})
	joiner.settlesAt(0)
	joiner.knowsAccountsFrom(0)
}

func TestAPrunerKnowsTheAccountsOfTheBlocksThatItKeeps(t *testing.T) {
	p := newPast(t, 600_000, pastEpochs)
	n := p.start(p.home(true), map[string]string{"prune_epochs": "4"})
	n.settlesAt(lastExpired)
	n.knowsAccountsFrom(lastExpired)
	v, err := n.Query.View(t.Context())
	p.must(err)
	if accounts, err := v.Accounts(t.Context(), 1, chaintest.Address(chaintest.Account(3, 0, 0))); !errors.Is(err, query.ErrTooOld) {
		t.Errorf("a pruned block gives %v, %v", accounts, err)
	}
}
