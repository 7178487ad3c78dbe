package statetree

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"
)

func mustRead(t rapid.TB, root common.Hash, witness []byte) Tree {
	t.Helper()
	tree, err := FromWitness(root, witness)
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

// whole writes every node that is known, valid or not.
func (w *writer) whole(at node) kind {
	switch n := at.(type) {
	case *leaf:
		return w.leaf(n)
	case *branch:
		return w.branch(func(side int) kind { return w.whole(n.children[side]) })
	}
	return w.hide(at)
}

func wholeWitness(n node) []byte {
	var w writer
	return w.witness(func() kind { return w.whole(n) })
}

func TestAPartialTreeAgreesWithTheFullOneOrSaysUnproved(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		full := mustUpdate(t, numbered(t, rapid.IntRange(0, 100).Draw(t, "size")), anyChanges.Draw(t, "accounts"))
		changes := anyChanges.Draw(t, "changes")
		var addresses []common.Address
		for _, e := range changes {
			addresses = append(addresses, e.Address)
		}
		witness := full.Witness(addresses)
		if !bytes.Equal(witness, full.Witness(rapid.Permutation(slices.Repeat(addresses, 2)).Draw(t, "reordered"))) {
			t.Fatal("the witness depends on order or repeats")
		}
		partial := mustRead(t, full.Root(), witness)
		if mustUpdate(t, partial, changes).Root() != mustUpdate(t, full, changes).Root() {
			t.Fatal("the update reaches another root")
		}
		for i := range 201 {
			address := addressOf(i)
			want, _ := full.Get(address)
			got, err := partial.Get(address)
			_, updateErr := partial.Update([]Entry{{Address: address}})
			proved := err == nil && updateErr == nil && got == want
			refused := errors.Is(err, ErrUnproved) && errors.Is(updateErr, ErrUnproved) && !slices.Contains(addresses, address)
			if !proved && !refused {
				t.Fatalf("account %d: got %v, want %v; errors %v, %v", i, got, want, err, updateErr)
			}
		}
	})
}

func TestAWitnessWithAnyBitChangedOrCutShortIsRefused(t *testing.T) {
	tree := numbered(t, 30)
	witness := tree.Witness([]common.Address{addressOf(3), addressOf(99)})
	for bit := range 8 * len(witness) {
		changed := slices.Clone(witness)
		changed[bit/8] ^= 1 << (bit % 8)
		for _, bad := range [][]byte{changed, witness[:bit/8]} {
			if _, err := FromWitness(tree.Root(), bad); err == nil {
				t.Fatalf("accepted %x", bad)
			}
		}
	}
}

// chain returns branches of one child each, above n.
func chain(branches int, n node) node {
	for range branches {
		n = newBranch([2]node{n, nil})
	}
	return n
}

func TestAMalformedWitnessIsRefusedEvenUnderItsOwnRoot(t *testing.T) {
	one, hidden := newLeaf(Entry{}), &stub{common.Hash{1}}
	var misplaced [2]node
	k := keyOf(one.Address)
	misplaced[k.bit(0)], misplaced[1-k.bit(0)] = hidden, one
	leafWith := func(numbers ...byte) []byte {
		return slices.Concat([]byte{byte(leafKind)}, one.Address[:], numbers)
	}
	for _, c := range []struct {
		root    node
		witness []byte
		want    string
	}{
		{root: newBranch(misplaced), want: "off its own path"},
		{root: chain(1, one), want: "fewer than two"},
		{root: chain(1, nil), want: "fewer than two"},
		{root: chain(keyBits+1, hidden), want: "deeper"},
		{root: &stub{emptyHash}, want: "empty subtree"},
		{one, leafWith(0, 0, 0), "trailing"},
		{one, leafWith(0x80, 0, 0), "nonce"},
		{one, leafWith(0, 1, 0), "balance"},
		{one, leafWith(append([]byte{0, 33, 1}, make([]byte, 32)...)...), "balance"},
	} {
		if c.witness == nil {
			c.witness = wholeWitness(c.root)
		}
		if _, err := FromWitness(c.root.digest(), c.witness); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAWitnessDenseInBranchesIsKeptOnlyOnceItsRootIsChecked(t *testing.T) {
	dense := chain(200, &stub{common.Hash{1}})
	for range 4 {
		dense = newBranch([2]node{dense, dense})
	}
	witness := wholeWitness(dense)

	firstPass := reader{rest: witness, spareBranches: keyBits + len(witness)/bytesPerBranch}
	if kept, err := firstPass.tree(dense.digest()); err != nil || len(wholeWitness(kept.root)) > 1+common.HashLength {
		t.Errorf("the first pass keeps more than the root: %v", err)
	}
	if !bytes.Equal(wholeWitness(mustRead(t, dense.digest(), witness).root), witness) {
		t.Error("branches are lost")
	}
}

func FuzzAnAcceptedWitnessIsCanonicalAndTrue(f *testing.F) {
	full := numbered(f, 20)
	f.Add(full.Witness(nil))
	f.Add(full.Witness([]common.Address{addressOf(1), addressOf(77)}))
	f.Add(full.Chunk(common.Hash{0x40}, 5))
	f.Add(bytes.Repeat([]byte{byte(branchKind)}, 300))
	f.Fuzz(func(t *testing.T, witness []byte) {
		partial, err := FromWitness(full.Root(), witness)
		if err != nil {
			return
		}
		if !bytes.Equal(wholeWitness(partial.root), witness) {
			t.Fatal("a second encoding is accepted")
		}
		for i := range 40 {
			want, _ := full.Get(addressOf(i))
			if got, err := partial.Get(addressOf(i)); err == nil && got != want {
				t.Fatalf("account %d is %v, want %v", i, got, want)
			}
		}
		checkChunk(t, full, common.Hash{0x40}, witness)
	})
}
