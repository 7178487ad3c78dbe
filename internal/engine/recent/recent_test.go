package recent

import (
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/shard"
)

func state(h epoch.Height, at time.Duration) *hashchain.State {
	return &hashchain.State{Head: &hashchain.Header{Height: h, Time: epoch.Time(at.Milliseconds())}}
}

func TestAStateIsRememberedForAWindowAfterItIsReplaced(t *testing.T) {
	var s States
	s.Add(state(0, 0))
	s.Add(state(1, time.Hour))
	s.Add(state(2, time.Hour+Window))
	if s.At(0) == nil || s.At(3) != nil {
		t.Fatal("the wrong states are remembered")
	}
	if s.Add(state(3, time.Hour+Window+time.Millisecond)); s.At(0) != nil || s.At(1).Head.Height != 1 {
		t.Error("the wrong states were forgotten")
	}
}

func TestAHeadThatDoesNotFollowTheLastStartsAfresh(t *testing.T) {
	for _, h := range []epoch.Height{2, 3, 9} {
		var s States
		for _, h := range []epoch.Height{1, 2, 3} {
			s.Add(state(h, 0))
		}
		head := state(h, 0)
		if s.Add(head); s.At(h) != head || s.At(1) != nil || s.At(h+1) != nil {
			t.Errorf("after height %d the heights are out of step", h)
		}
	}
}

func TestMemoryIsBoundedHoweverFastBlocksCome(t *testing.T) {
	var s States
	trees := NewTrees(0, statetree.Tree{})
	for h := range epoch.Height(maxBlocks + 10) {
		s.Add(state(h, 0))
		trees.Add(time.Time{}, make([]statetree.Entry, 3), statetree.Tree{})
	}
	for range checkpointChanges / 4 {
		trees.Add(time.Time{}, make([]statetree.Entry, 3), statetree.Tree{})
	}
	if s.At(9) != nil || s.At(10) == nil || trees.At(0) != nil {
		t.Error("the oldest blocks were not forgotten")
	}
}

func TestEveryTreeInTheWindowIsRebuiltExactly(t *testing.T) {
	const first, blocks, step = 100, 40, 10 * time.Second
	var tree statetree.Tree
	trees, roots, now := NewTrees(first, tree), []common.Hash{tree.Root()}, time.Unix(1_700_000_000, 0)
	for i := range blocks {
		changes := make([]statetree.Entry, checkpointChanges/8)
		for j := range changes {
			k := 100*i + j // so that blocks overlap
			changes[j] = statetree.Entry{Address: common.Address{byte(k >> 8), byte(k)}, Account: statetree.Account{Nonce: uint64(i + 1)}}
		}
		tree, _ = tree.Update(changes)
		now, roots = now.Add(step), append(roots, tree.Root())
		trees.Add(now, changes, tree)
	}
	for i := blocks - int(Window/step) - 1; i <= blocks; i++ {
		if get := trees.At(shard.Height(first + i)); get == nil || get().Root() != roots[i] || get().Root() != roots[i] {
			t.Errorf("the tree after block %d is missing or wrong", i)
		}
	}
	if trees.At(first) != nil || trees.At(first+blocks+1) != nil {
		t.Error("a tree outside the window is remembered")
	}
	if trees.Forget(now.Add(time.Hour)); trees.At(first+blocks)().Root() != tree.Root() {
		t.Error("an idle shard forgot its latest tree")
	}
}
