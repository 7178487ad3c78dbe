package query_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestANodeThatLeaptOverARefusalNeverSaysThatThereWasNone(t *testing.T) {
	n, deposit := chaintest.New(chaintest.Genesis(1, shards)), epoch.EncodeOperation(&epoch.Deposit{})
	first := n.Commit()
	n.Ripen()
	refused, done := n.Transfer(aliceKey, epoch.StakingAddress, coin.Coins(1), deposit), n.Transfer(chaintest.Operator(0), epoch.StakingAddress, coin.Coins(1), deposit)
	sent, applied, landing := n.Commit(refused, done), n.Commit(), n.CloseEpoch() // in the epoch after
	s := must(store.Open(memory.New().Disk().Chains, n.Chain, n.Genesis))
	if err := s.Land(landing.Transition, landing.Decision, store.Keys{}); err != nil {
		t.Fatal(err)
	}
	v := query.ViewOf(n.State, s)
	refusal := func(tx *transfer.Tx) (string, error) {
		return v.Refusal(t.Context(), &query.Final{Receipt: &proof.Receipt{Tx: tx}, Block: &sent.Block.Header})
	}
	must(s.Prepend([]*hashchain.Block{applied.Block, sent.Block}, store.Keys{}, sent.State))
	if _, err := refusal(refused); !errors.Is(err, query.ErrFilling) {
		t.Errorf("while it fills in: %v", err)
	}
	must(s.Prepend([]*hashchain.Block{first.Block}, store.Keys{}, nil))
	if reason := must(refusal(refused)); !strings.Contains(reason, "validator") || must(refusal(done)) != "" {
		t.Errorf("the refusals are %q and %q", reason, must(refusal(done)))
	}
}
