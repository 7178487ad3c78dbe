package store

import (
	"encoding/binary"
	"maps"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func contents(s *Store) map[string]string {
	all := map[string]string{}
	check(s.db.Scan(nil, nil, func(key, value []byte) bool {
		all[string(key)] = string(value)
		return true
	}))
	return all
}

func TestADropLeavesWhatWouldBeThereWithoutTheShardWhereverItIsCutShort(t *testing.T) {
	n := history()
	s := filled(n)
	var many []statetree.Entry
	for i := range uint32(2 * dropEntries) {
		many = append(many, statetree.Entry{Address: common.BytesToAddress(binary.BigEndian.AppendUint32(nil, i)), Account: statetree.Account{Nonce: 1}})
	}
	check(s.Fill(0, must(s.ShardHead(0)), many))
	check(s.SetTenure(0, Ended))
	steps := 0
	for done := false; !done; steps++ {
		if _, ended, err := s.Tenures(); err != nil || !ended.Has(0) || must(s.ShardTail(0)).Height != must(s.ShardHead(0)).Height {
			t.Fatalf("after %d steps the store would take what is left for a shard: %v", steps, err)
		}
		d := s.Drop(0)
		check(d.Find())
		if len(d.found) > disk.MaxBatchEntries/4 {
			t.Fatalf("a step deletes %d entries", len(d.found))
		}
		done = must(d.Delete())
	}

	for _, f := range n.Finals {
		f.Shards = slices.DeleteFunc(f.Shards, func(b *chaintest.ShardBlock) bool { return b.Header.Shard == 0 })
	}
	if got, want := contents(s), contents(filled(n)); steps < 3 || !maps.Equal(got, want) {
		t.Errorf("after %d steps the store has %d entries, and should have %d", steps, len(got), len(want))
	}
}
