package statetree

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"
)

// Chunk returns a witness of the first accounts whose keys are not below from: up to limit
// of them, but at least one if there is any.
func (t Tree) Chunk(from common.Hash, limit int) (witness []byte) {
	w := chunkWriter{from: key(from), room: max(limit, 1)}
	return w.witness(func() kind { return w.span(t.root, position{}) })
}

type chunkWriter struct {
	writer
	from key
	room int
}

func (w *chunkWriter) span(at node, p position) kind {
	if w.room > 0 && p.compare(w.from) >= 0 {
		switch n := at.(type) {
		case *leaf:
			if n.reaches(w.from) {
				w.room--
			}
			return w.leaf(n)
		case *branch:
			return w.branch(func(side int) kind { return w.span(n.children[side], p.child(side)) })
		}
	}
	return w.hide(at)
}

// ReadChunk checks a [Tree.Chunk], and returns every account with a key from from up to but not
// including next, in order of key. If done is set, they are all that remain. Otherwise there is
// at least one, so a sync that asks for next makes progress whoever serves it.
func ReadChunk(root, from common.Hash, witness []byte) (entries []Entry, next common.Hash, done bool, err error) {
	t, err := FromWitness(root, witness)
	if err != nil {
		return nil, common.Hash{}, false, err
	}
	r := chunkReader{from: key(from)}
	done = r.collect(t.root, position{})
	if !done && len(r.entries) == 0 {
		return nil, common.Hash{}, false, errors.New("the chunk hides the first account that was asked for")
	}
	return r.entries, common.Hash(r.next), done, nil
}

type chunkReader struct {
	from, next key
	entries    []Entry
}

// collect stops, and returns false, at the first stub that could hide a wanted account.
func (r *chunkReader) collect(at node, p position) bool {
	if p.compare(r.from) < 0 {
		return true
	}
	switch n := at.(type) {
	case *stub:
		r.next = p.prefix
		return false
	case *branch:
		return r.collect(n.children[0], p.child(0)) && r.collect(n.children[1], p.child(1))
	case *leaf:
		if n.reaches(r.from) {
			r.entries = append(r.entries, n.Entry)
		}
	}
	return true
}

// reaches reports whether l's key is k or above.
func (l *leaf) reaches(k key) bool {
	return common.Hash(keyOf(l.Address)).Cmp(common.Hash(k)) >= 0
}
