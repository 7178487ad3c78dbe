package statetree

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"
)

// checkChunk fails if a chunk is accepted that is not exactly the accounts in its range.
func checkChunk(t rapid.TB, full Tree, from common.Hash, witness []byte) (entries []Entry, accepted bool) {
	entries, next, done, err := ReadChunk(full.Root(), from, witness)
	if err != nil {
		return nil, false
	}
	want := slices.DeleteFunc(slices.Collect(full.All()), func(e Entry) bool {
		k := common.Hash(keyOf(e.Address))
		return k.Cmp(from) < 0 || !done && k.Cmp(next) >= 0
	})
	if !slices.Equal(entries, want) || !done && len(entries) == 0 {
		t.Fatalf("from %s to %s (done %t): %d accounts, want %d", from, next, done, len(entries), len(want))
	}
	return entries, true
}

var anyStart = rapid.OneOf(
	rapid.Make[common.Hash](),
	rapid.SampledFrom([]common.Hash{{}, common.MaxHash}),
	rapid.Map(anyAddress, func(a common.Address) common.Hash { return common.Hash(keyOf(a)) }),
)

func TestChunksRebuildTheTree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		full, limit := numbered(t, rapid.IntRange(0, 200).Draw(t, "size")), rapid.IntRange(1, 50).Draw(t, "limit")
		var rebuilt Tree
		for from := (common.Hash{}); ; {
			entries, next, done, err := ReadChunk(full.Root(), from, full.Chunk(from, limit))
			if err != nil || len(entries) > limit || !done && len(entries) < limit {
				t.Fatalf("%d accounts, %v", len(entries), err)
			}
			if rebuilt, from = mustUpdate(t, rebuilt, entries), next; done {
				break
			}
		}
		if rebuilt.Root() != full.Root() {
			t.Fatal("the chunks give another tree")
		}
	})
}

func TestAChunkMayStartAtAnyKey(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		full, from := numbered(t, rapid.IntRange(0, 200).Draw(t, "size")), anyStart.Draw(t, "from")
		limit := rapid.IntRange(0, 50).Draw(t, "limit")
		if entries, ok := checkChunk(t, full, from, full.Chunk(from, limit)); !ok || len(entries) > max(limit, 1) {
			t.Fatalf("%d accounts, accepted = %t", len(entries), ok)
		}
	})
}

func TestAChunkEndsAtTheFirstAccountLeftOut(t *testing.T) {
	full := numbered(t, 40)
	var addresses []common.Address
	for e := range full.All() {
		addresses = append(addresses, e.Address)
	}
	for omitted := range addresses {
		witness := full.Witness(slices.Concat(addresses[:omitted], addresses[omitted+1:]))
		if entries, ok := checkChunk(t, full, common.Hash{}, witness); ok != (omitted > 0) || len(entries) != omitted {
			t.Errorf("without account %d: %d accounts, accepted = %t", omitted, len(entries), ok)
		}
	}
}
