package merkle

import (
	"encoding/json"
	"math/bits"
	"os"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

type published struct {
	Leaves, RootsBySize []string
	Inclusion           []struct {
		Name, Root, LeafHash string
		LeafIdx, TreeSize    uint64
		Proof                []string
		WantErr              bool
	}
}

func readPublished(t *testing.T) (v published) {
	data, err := os.ReadFile(vectors.Path(t, "rfc6962.json"))
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, &v); err != nil || len(v.RootsBySize) == 0 || len(v.Inclusion) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	return v
}

func TestRootsAreThePublishedOnes(t *testing.T) {
	v := readPublished(t)
	var leaves []common.Hash
	for _, data := range v.Leaves {
		leaves = append(leaves, Leaf(common.FromHex(data)))
	}
	for size, want := range v.RootsBySize {
		if got := Root(leaves[:size]); got != common.HexToHash(want) {
			t.Errorf("root of %d leaves is %s, want %s", size, got, want)
		}
	}
}

func TestPublishedPathsAreJudgedAsPublished(t *testing.T) {
	judged := 0
	for _, c := range readPublished(t).Inclusion {
		// A hash of another length cannot be expressed here: the codec refuses it.
		var hashes []common.Hash
		for _, text := range append([]string{c.Root, c.LeafHash}, c.Proof...) {
			if b := common.FromHex(text); len(b) == common.HashLength {
				hashes = append(hashes, common.Hash(b))
			}
		}
		accepted := false
		if len(hashes) == 2+len(c.Proof) {
			root, ok := Path{c.LeafIdx, c.TreeSize, hashes[2:]}.Root(hashes[1])
			accepted = ok && root == hashes[0]
			judged++
		}
		if accepted == c.WantErr {
			t.Errorf("%s: accepted = %t", c.Name, accepted)
		}
	}
	t.Logf("%d cases have hashes of the right length", judged)
}

func recursiveRoot(leaves []common.Hash) common.Hash {
	if len(leaves) == 1 {
		return leaves[0]
	}
	k := 1 << (bits.Len(uint(len(leaves)-1)) - 1)
	return node(recursiveRoot(leaves[:k]), recursiveRoot(leaves[k:]))
}

func TestEveryPathLeadsToTheRecursiveRootFromItsOwnIndexOnly(t *testing.T) {
	var leaves []common.Hash
	for size := 1; size <= 40; size++ {
		leaves = append(leaves, Leaf([]byte{byte(size)}))
		tree, want := NewTree(leaves), recursiveRoot(leaves)
		if tree.Root() != want {
			t.Fatalf("wrong root of %d leaves", size)
		}
		for i, leaf := range leaves {
			path := tree.Prove(i)
			for path.Index = 0; path.Index <= path.Size; path.Index++ {
				root, ok := path.Root(leaf)
				if holds := ok && root == want; holds != (path.Index == uint64(i)) {
					t.Fatalf("path %d of %d at index %d: holds = %t", i, size, path.Index, holds)
				}
			}
		}
	}
}
