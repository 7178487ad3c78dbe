package shards

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// A storer that is executing does not lead, so one that kept at such a proposal would halt its shard.
func TestAProposalWithNoTransactionsAndAFalseRootIsExecutedOnce(t *testing.T) {
	s := newScene(t)
	s.start()
	s.pass(6)
	state := s.Head.State()
	tip := state.Tips[s.id]
	header := &hashchain.HashBlock{Shard: s.id, Epoch: state.Current.Number, Parent: tip.Hash, Height: tip.Height + 1, Anchor: state.Head.Height}
	header.Credit.Cursor, header.TxRoot = tip.Cursor, common.Hash{1}
	executions := 0
	s.sh.events.Follows = func(shard.ID, common.Hash) bool { return true }
	s.sh.events.Busy = func(id shard.ID) {
		if s.sh.Executing(id) {
			executions++
		}
		if executions > 1 {
			t.Fatal("it is executed again")
		}
	}
	s.sh.Examine(header, s.lasting, nil)
	if s.Pass(s.Head.RoundTime()); executions != 1 || s.sh.Executing(s.id) {
		t.Errorf("after %d executions the storer is busy: %v", executions, s.sh.Executing(s.id))
	}
}
