package hashchain_test

import (
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func finalOf(f *chaintest.Final) *hashchain.Final {
	return &hashchain.Final{Block: *f.Block, Decision: *f.Decision, Keys: f.Keys}
}

func TestFollowRefusesAllButTheDecidedAndValidNextBlock(t *testing.T) {
	n := newNetwork()
	closing := n.CloseEpoch()
	state, before := n.State, n.Fork()
	next := n.Commit(send(n, 0, 1))
	honest := finalOf(next)
	honest.ParentKeys = closing.Keys

	decide := func(f *hashchain.Final) { f.Decision = *before.Decide(&f.Block.Header) }
	for _, c := range []struct {
		what, reason string
		alter        func(*hashchain.Final)
	}{
		{"nothing", "not the next", func(f *hashchain.Final) { *f = hashchain.Final{} }},
		{"the last block again", "not the next", func(f *hashchain.Final) { *f = *finalOf(closing) }},
		{"another header", "its decision", func(f *hashchain.Final) { f.Block.Time++ }},
		{"half the votes", "its decision", func(f *hashchain.Final) { f.Decision = *before.Decide(&f.Block.Header, 0, 1) }},
		{"another body", "not what its body makes", func(f *hashchain.Final) { f.Block.SubChain = nil }},
		{"no keys", "of epoch 1 are missing", func(f *hashchain.Final) { f.Keys = nil }},
		{"no keys for the parent", "of epoch 0 are missing", func(f *hashchain.Final) { f.ParentKeys = nil }},
		{"the last epoch's keys", "not those of member", func(f *hashchain.Final) { f.Keys = f.ParentKeys }},
		{"the wrong keys for the parent", "not those of member", func(f *hashchain.Final) { f.ParentKeys = f.Keys }},
		{"a decided block with a false state", "not what its body makes", func(f *hashchain.Final) {
			f.Block.StateRoot[0]++
			decide(f)
		}},
		{"a decided block with another's seed", "not its proposer's", func(f *hashchain.Final) {
			f.Block = *must(state.Build(f.Block.Body, f.Block.Time, 0, before.Signer(1))).Block
			decide(f)
		}},
	} {
		f := copyOf(t, honest)
		c.alter(f)
		_, err := state.Follow(f)
		refused(t, c.what, err, c.reason)
	}

	followed, err := state.Follow(copyOf(t, honest))
	if err != nil || followed.State.HeadHash() != n.State.HeadHash() {
		t.Errorf("the honest block: %v", err)
	}
}
