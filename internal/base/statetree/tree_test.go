package statetree

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"maps"
	"runtime"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/internal/base/coin"
)

func addressOf(i int) (a common.Address) {
	binary.BigEndian.PutUint64(a[:], uint64(i))
	return a
}

var (
	anyAddress = rapid.Map(rapid.IntRange(0, 200), addressOf)
	anyEntry   = rapid.Custom(func(t *rapid.T) Entry {
		var balance [32]byte
		digits := rapid.SliceOfN(rapid.Byte(), 0, 32).Draw(t, "balance")
		copy(balance[32-len(digits):], digits)
		return Entry{anyAddress.Draw(t, "address"), Account{rapid.Uint64().Draw(t, "nonce"), coin.FromBytes32(balance)}}
	})
	anyChanges = rapid.SliceOfDistinct(anyEntry, func(e Entry) common.Address { return e.Address })
)

func mustUpdate(t rapid.TB, tree Tree, changes []Entry) Tree {
	t.Helper()
	tree, err := tree.Update(changes)
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func numbered(t rapid.TB, accounts int) Tree {
	entries := make([]Entry, accounts)
	for i := range entries {
		entries[i] = Entry{addressOf(i), Account{uint64(i % 100), coin.Coins(1000)}}
	}
	return mustUpdate(t, Tree{}, entries)
}

// model is the naive tree: it hashes everything again from the definition.
type model map[common.Address]Entry

func (m model) sorted() []Entry {
	return slices.SortedFunc(maps.Values(m), func(a, b Entry) int {
		return common.Hash(sha256.Sum256(a.Address[:])).Cmp(sha256.Sum256(b.Address[:]))
	})
}

func (m model) root(depth int) common.Hash {
	switch len(m) {
	case 0:
		return sha256.Sum256([]byte("E"))
	case 1:
		e := m.sorted()[0]
		balance := e.Balance.Bytes32()
		return sha256.Sum256(slices.Concat([]byte("L"), e.Address[:], binary.BigEndian.AppendUint64(nil, e.Nonce), balance[:]))
	}
	sides := [2]model{{}, {}}
	for address, e := range m {
		sides[common.Hash(sha256.Sum256(address[:])).Big().Bit(255-depth)][address] = e
	}
	return sha256.Sum256(slices.Concat([]byte("B"), sides[0].root(depth+1).Bytes(), sides[1].root(depth+1).Bytes()))
}

func TestEveryVersionMatchesTheNaiveModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		trees, models := []Tree{{}}, []model{{}}
		for i, changes := range rapid.SliceOfN(anyChanges, 1, 6).Draw(t, "batches") {
			given, m := slices.Clone(changes), maps.Clone(models[i])
			for _, e := range changes {
				m[e.Address] = e
			}
			trees, models = append(trees, mustUpdate(t, trees[i], given)), append(models, m)
			if !slices.Equal(given, changes) {
				t.Fatal("Update changed its argument")
			}
		}
		for version, tree := range trees {
			m := models[version]
			if tree.Root() != m.root(0) || !slices.Equal(slices.Collect(tree.All()), m.sorted()) {
				t.Fatalf("version %d differs", version)
			}
			for i := range 201 {
				if got, err := tree.Get(addressOf(i)); err != nil || got != m[addressOf(i)].Account {
					t.Fatalf("version %d, account %d: %v, %v", version, i, got, err)
				}
			}
		}
	})
}

func TestAnAddressChangedTwiceIsRefused(t *testing.T) {
	twice := []Entry{{Address: addressOf(1)}, {Address: addressOf(2)}, {Address: addressOf(1)}}
	for _, accounts := range []int{0, 1, 50} {
		if _, err := numbered(t, accounts).Update(twice); err == nil || errors.Is(err, ErrUnproved) {
			t.Errorf("with %d accounts: %v", accounts, err)
		}
	}
}

func TestAllStopsWhenAsked(t *testing.T) {
	calls := 0
	numbered(t, 50).All()(func(Entry) bool { calls++; return calls < 3 })
	if calls != 3 {
		t.Errorf("%d accounts were yielded", calls)
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func BenchmarkLoadAMillion(b *testing.B) {
	var tree Tree
	before := liveBytes()
	for b.Loop() {
		tree = numbered(b, 1e6)
	}
	b.ReportMetric((liveBytes()-before)/1e6, "live-B/account")
	runtime.KeepAlive(tree)
}

func Benchmark4000OfAMillion(b *testing.B) {
	const touched = 4000
	tree := numbered(b, 1e6)
	addresses, changes := make([]common.Address, touched), make([]Entry, touched)
	for i := range touched {
		addresses[i] = addressOf(250 * i)
		changes[i] = Entry{addresses[i], Account{Nonce: 101}}
	}
	witness := tree.Witness(addresses)
	run := func(name string, op func(b *testing.B)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				op(b)
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N)/touched, "µs/account")
			b.ReportMetric(float64(len(witness))/touched, "witness-B/account")
		})
	}
	run("Update", func(b *testing.B) { mustUpdate(b, tree, changes) })
	run("Witness", func(*testing.B) { tree.Witness(addresses) })
	run("FromWitness and Update", func(b *testing.B) { mustUpdate(b, mustRead(b, tree.Root(), witness), changes) })
}
