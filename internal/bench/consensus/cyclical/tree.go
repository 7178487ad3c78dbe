package cyclical

import (
	"cmp"
	"slices"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// node is a block, with what one miner knows of the branch that it is the root of.
type node struct {
	*arena.Block
	parent   *node
	children []*node

	weight  uint64      // of all the rooted votes for the branch, and not only each miner's last
	reach   int         // the branch's greatest height
	rooted  arena.Tally // the miners with a rooted vote for the branch
	sealing arena.Tally // those whose vote counts towards its finality
}

type tree struct {
	nodes map[uint64]*node
	final *node
}

func newTree(genesis *arena.Block) tree {
	root := &node{Block: genesis}
	return tree{map[uint64]*node{root.Hash: root}, root}
}

// insert adds a block whose parent is there.
func (t *tree) insert(b *arena.Block) {
	n := &node{Block: b, parent: t.nodes[b.Parent]}
	t.nodes[b.Hash], n.parent.children = n, append(n.parent.children, n)
	for ; n.Height > t.final.Height; n = n.parent {
		n.reach = max(n.reach, b.Height)
	}
}

// head returns the top of the heaviest branch. The longer of two equals wins, and then the lower hash.
func (t *tree) head() *node {
	n := t.final
	for len(n.children) > 0 {
		n = slices.MaxFunc(n.children, func(a, b *node) int {
			return cmp.Or(cmp.Compare(a.weight, b.weight), a.reach-b.reach, cmp.Compare(b.Hash, a.Hash))
		})
	}
	return n
}

// at returns a block's ancestor at a height, or the block itself if it is no higher.
func (n *node) at(height int) *node {
	for n.Height > height {
		n = n.parent
	}
	return n
}

// under reports whether n is top or one of its ancestors.
func (n *node) under(top *node) bool { return top.at(n.Height) == n }

// fork returns the last block that two chains share.
func fork(a, b *node) *node {
	for a, b = a.at(b.Height), b.at(a.Height); a != b; {
		a, b = a.parent, b.parent
	}
	return a
}
