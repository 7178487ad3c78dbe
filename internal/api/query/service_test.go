package query_test

import (
	"errors"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestABlockBelowTheTailIsNotSaidToBeAbsent(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(validators, shards))
	n.Commit()
	landing := n.CloseEpoch()
	v := &query.View{State: n.State, Store: must(store.Open(memory.New().Disk().Chains, n.Chain, n.Genesis))}
	if err := v.Store.Land(landing.Transition, landing.Decision, store.Keys{}); err != nil {
		t.Fatal(err)
	}
	for h, want := range map[epoch.Height]error{0: nil, 1: query.ErrFilling, v.Height(): nil, v.Height() + 1: query.ErrNoBlock} {
		if _, err := v.Block(h); !errors.Is(err, want) {
			t.Errorf("block %d: got %v, want %v", h, err, want)
		}
	}
	if _, err := v.BlockByHash(n.Finals[0].Block.Hash()); !errors.Is(err, query.ErrFilling) {
		t.Errorf("block 1 by its hash: %v", err)
	}
}
