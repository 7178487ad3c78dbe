// Package recent remembers the last few minutes of state, for wallets that ask about a block
// which was the latest a moment ago.
package recent

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/shard"
)

const (
	// Window is how long a state is remembered after the next has replaced it.
	Window = 150 * time.Second
	// maxBlocks bounds the blocks remembered of one chain, however fast they come.
	maxBlocks = 1 << 14

	// Whole trees are too large to keep for every block. The newest few are kept, and then one
	// every checkpointChanges changed accounts; the others are rebuilt from those on demand.
	newestTrees       = 4
	checkpointChanges = 1 << 14
)

// Trees is the recent states of one shard. One goroutine uses it.
type Trees struct {
	versions []version // consecutive; the first is a checkpoint
	changed  int       // accounts since the last checkpoint
	rebuilt  atomic.Pointer[version]
}

type version struct {
	height     shard.Height
	at         time.Time
	changes    []statetree.Entry
	tree       *statetree.Tree
	checkpoint bool
}

// NewTrees starts from the state at a height.
func NewTrees(h shard.Height, tree statetree.Tree) *Trees {
	return &Trees{versions: []version{{height: h, tree: &tree, checkpoint: true}}}
}

// Add records the next block's changes and the state after them.
func (t *Trees) Add(at time.Time, changes []statetree.Entry, tree statetree.Tree) {
	next := version{height: t.versions[len(t.versions)-1].height + 1, at: at, changes: changes, tree: &tree}
	if t.changed += len(changes) + 1; t.changed >= checkpointChanges {
		next.checkpoint, t.changed = true, 0
	}
	t.versions = append(t.versions, next)
	if i := len(t.versions) - 1 - newestTrees; i >= 0 && !t.versions[i].checkpoint {
		t.versions[i].tree = nil
	}
	t.Forget(at)
}

// Forget drops what has left the window.
func (t *Trees) Forget(now time.Time) {
	start := 0
	for i := 1; i < len(t.versions) && (now.Sub(t.versions[i].at) > Window || len(t.versions)-i > maxBlocks); i++ {
		if t.versions[i].checkpoint {
			start = i
		}
	}
	t.versions = slices.Delete(t.versions, 0, start)
}

// At returns a function that gives the state at a height, or nil if that is not remembered.
// The function may take a while, and may run on any goroutine.
func (t *Trees) At(h shard.Height) func() statetree.Tree {
	first := t.versions[0].height
	if h < first || h-first >= shard.Height(len(t.versions)) {
		return nil
	}
	last := int(h - first)
	base := last
	for t.versions[base].tree == nil {
		base--
	}
	run := slices.Clone(t.versions[base : last+1])
	return func() statetree.Tree {
		if len(run) == 1 {
			return *run[0].tree
		}
		if cached := t.rebuilt.Load(); cached != nil && cached.height == h {
			return *cached.tree
		}
		tree := rebuild(run)
		t.rebuilt.Store(&version{height: h, tree: &tree})
		return tree
	}
}

func rebuild(run []version) statetree.Tree {
	var changes []statetree.Entry
	seen := map[common.Address]bool{}
	for _, v := range slices.Backward(run[1:]) {
		for _, change := range v.changes {
			if !seen[change.Address] {
				seen[change.Address] = true
				changes = append(changes, change)
			}
		}
	}
	tree, _ := run[0].tree.Update(changes) // only a partial tree refuses an update
	return tree
}
