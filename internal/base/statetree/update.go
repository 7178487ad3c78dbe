package statetree

import "fmt"

// Update returns the tree with the given accounts set, and hashes each node that changes once.
// It fails if an address is repeated, or with [ErrUnproved].
func (t Tree) Update(changes []Entry) (Tree, error) {
	targets := make([]target, len(changes))
	for i := range changes {
		targets[i] = target{keyOf(changes[i].Address), i}
	}
	root, err := update(t.root, 0, targets, changes)
	return Tree{root}, err
}

func update(at node, depth int, targets []target, changes []Entry) (node, error) {
	if len(targets) == 0 {
		return at, nil
	}
	first := &changes[targets[0].index]
	if depth == keyBits && len(targets) > 1 {
		return nil, fmt.Errorf("account %s is changed twice", first.Address)
	}

	var children [2]node
	switch n := at.(type) {
	case nil:
		if len(targets) == 1 {
			return newLeaf(*first), nil
		}
	case *leaf:
		if len(targets) == 1 && first.Address == n.Address {
			return newLeaf(*first), nil
		}
		k := keyOf(n.Address)
		children[k.bit(depth)] = n
	case *branch:
		children = n.children
	case *stub:
		return nil, unproved(first.Address)
	}

	for side, targets := range split(targets, depth) {
		var err error
		if children[side], err = update(children[side], depth+1, targets, changes); err != nil {
			return nil, err
		}
	}
	return newBranch(children), nil
}
