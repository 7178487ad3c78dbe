package cyclical

import (
	"cmp"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
)

// node is a block, with what one miner knows of the branch that it is the root of.
type node struct {
	*arena.Block
	parent   *node
	children []*node

	weight  uint64      // of the rooted votes that target the block itself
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
}

// head returns the top of the heaviest branch.
func (t *tree) head() *node { return t.final.weigh().top }

// branch sums up a block and its descendants.
type branch struct {
	root, top *node
	weight    uint64 // of all the rooted votes for it, and not only each miner's last
	reach     int    // its greatest height
}

// weigh follows the heaviest child at each fork. The longer of two equals wins, and then the lower hash.
func (n *node) weigh() branch {
	whole, best := branch{n, n, n.weight, n.Height}, branch{}
	for i, child := range n.children {
		b := child.weigh()
		if i == 0 || cmp.Or(cmp.Compare(b.weight, best.weight), b.reach-best.reach, cmp.Compare(best.root.Hash, b.root.Hash)) > 0 {
			best = b
		}
		whole = branch{n, best.top, whole.weight + b.weight, max(whole.reach, b.reach)}
	}
	return whole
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
