package store

import (
	"errors"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestADatabaseKeepsTheFirstFormatWhileTheFirstReleaseCanReadIt(t *testing.T) {
	n := history()
	want := func(what string, s *Store, format uint64) {
		if got := must(read[identity](s, key(keyIdentity))).Format; got != format {
			t.Errorf("%s the format is %d", what, got)
		}
	}
	want("on protocol 1", filled(n), 1)
	leapt := empty(n)
	f := n.Adopt(n.Plan(1, func(p *hashchain.Params) { p.BaseFee++ }))
	want("with a plan adopted", filled(n), 2)
	check(leapt.Land(f.Transition, f.Decision, keysOf(f)))
	want("after a leap over it", leapt, 2)
	want("from a start on protocol 2", empty(chaintest.New(chaintest.On(2, n.Genesis))), 2)
}

func TestARestartKnowsEveryBlocksBaseFee(t *testing.T) {
	n := history()
	genesis := n.Chain
	n.Upgrade(n.Plan(2, func(p *hashchain.Params) { p.BaseFee *= 3 }))
	n.Commit(n.Transfer(alice, chaintest.Address(bob), coin.Coins(1), nil))
	s := must(Open(filled(n).db, genesis, n.Genesis))
	for _, f := range n.Finals {
		for _, b := range f.Shards {
			if got := s.TransferRules(b.Header).BaseFee; got != f.Block.BaseFee {
				t.Errorf("block %d is read at a base fee of %d", f.Block.Height, got)
			}
		}
	}
}

func TestWhatBecameOfAnOperationIsWorkedOutWhereBlocksWereFilledIn(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(2, 3))
	deposit := epoch.EncodeOperation(&epoch.Deposit{})
	refused, done := n.Transfer(alice, epoch.StakingAddress, coin.Coins(1), deposit), n.Transfer(chaintest.Operator(0), epoch.StakingAddress, coin.Coins(1), deposit)
	first := n.Commit(refused, done)
	s, landing := empty(n), n.CloseEpoch()
	check(s.Land(landing.Transition, landing.Decision, keysOf(landing)))
	if _, err := s.Refusals(t.Context(), 0); !errors.Is(err, disk.ErrNotFound) {
		t.Errorf("before it has filled in: %v", err)
	}
	must(s.Prepend([]*hashchain.Block{first.Block}, keysOf(first), nil))
	reasons, followed := must(s.Refusals(t.Context(), 0)), filled(n)
	if len(reasons) != 2 || reasons[done.Hash] != "" || !strings.Contains(reasons[refused.Hash], "validator") {
		t.Errorf("the refusals are %v", reasons)
	}
	for tx, reason := range reasons {
		if _, err := s.Refusal(tx); !errors.Is(err, disk.ErrNotFound) || must(followed.Refusal(tx)) != reason {
			t.Errorf("%v: it has a record (%v), or a node that followed has another", tx, err)
		}
	}
	changed := *first.Block
	changed.TxCount++
	check(s.db.Write([]disk.Entry{entry(key(keyBlock, number(changed.Height)), &changed)}))
	if _, err := s.Refusals(t.Context(), 0); !errors.Is(err, ErrDamaged) {
		t.Errorf("with a block changed: %v", err)
	}
}
