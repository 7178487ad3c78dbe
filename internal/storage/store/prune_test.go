package store

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func TestPruningLeavesNothingOfABlockButTheTail(t *testing.T) {
	n := history()
	s := filled(n)
	for _, f := range n.Finals {
		for _, b := range f.Shards {
			id, tail := b.Header.Shard, ShardTail{b.Header.Height, f.Block.Height}
			if h, block, err := s.OldestTxBlock(id, 0); err != nil || h != tail.Height || block.Final != tail.Final {
				t.Fatalf("the oldest block of shard %d is %d, not %d: %v", id, h, tail.Height, err)
			}
			check(s.PruneTxBlock(b.Header, b.Result, tail))
			if got := must(s.ShardTail(id)); got != tail {
				t.Errorf("the tail is %v, not %v", got, tail)
			}
		}
	}
	check(s.db.Scan(nil, nil, func(key, _ []byte) bool {
		if slices.Contains([]byte{keyTxBlock, keyTx, keyHistory, keyUndo}, key[0]) {
			t.Errorf("key %q is left", key)
		}
		return true
	}))
	if _, _, err := s.OldestTxBlock(0, 0); !errors.Is(err, disk.ErrNotFound) {
		t.Errorf("with no block left: %v", err)
	}
	must(s.Tree(0, must(s.ShardHead(0)), n.Genesis.Tree(0)))
}

// bulk is a block of the size and with the indexes of a real one, the same for the same height.
func bulk(h shard.Height) (*hashchain.HashBlock, *txchain.Result) {
	const transfers, transferBytes = 500, 2048
	random := rand.NewChaCha8([32]byte{byte(h), byte(h >> 8)})
	r := &txchain.Result{}
	for range transfers {
		tx := &transfer.Tx{Parsed: &transfer.Parsed{Raw: make([]byte, transferBytes)}}
		for _, field := range [][]byte{tx.Raw, tx.Hash[:], tx.From[:], tx.To[:]} {
			must(random.Read(field))
		}
		r.Transactions = append(r.Transactions, tx)
	}
	header := &hashchain.HashBlock{}
	header.Height = h
	return header, r
}

func allocated(dir string) (bytes int64) {
	for _, entry := range must(os.ReadDir(dir)) {
		if info, err := os.Stat(filepath.Join(dir, entry.Name())); err == nil { // Badger may have just deleted it
			bytes += 512 * info.Sys().(*syscall.Stat_t).Blocks
		}
	}
	return bytes
}

// Disk use rises and falls with Badger's compactions. However much has been written, it must come back to one level.
func TestDiskUseLevelsOffUnderSteadyLoadWithPruning(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes some hundreds of megabytes")
	}
	const (
		kept, level = 5, 96 << 20
		// In blocks, which are a megabyte each.
		leastRun, longestRun = 120, 1000
		// A load that is too fast has written another level's worth by the time that space comes back.
		blockTime = 20 * time.Millisecond
	)
	n, dir := history(), t.TempDir()
	other, lasting := bulk(0)
	other.Shard, other.Height = 1, 1
	var h shard.Height
	for range 2 { // a restart must not lose count of what is dead
		db := must(local.OpenDatabase(dir, nil, nil))
		s := must(Open(db, n.Chain, n.Genesis))
		if h == 0 {
			check(s.AppendTxBlock(other, &ShardHead{Height: 1}, lasting))
		}
		for run := 0; run < leastRun || allocated(dir) > level; run++ {
			if run == longestRun {
				t.Fatalf("after %d blocks the database takes %d MiB", h, allocated(dir)>>20)
			}
			if run >= leastRun {
				time.Sleep(blockTime)
			}
			h++
			header, r := bulk(h)
			check(s.AppendTxBlock(header, &ShardHead{Height: h}, r))
			if h > kept {
				header, r = bulk(h - kept)
				check(s.PruneTxBlock(header, r, ShardTail{Height: h - kept}))
			}
		}
		t.Logf("after %d blocks the database takes %d MiB", h, allocated(dir)>>20)
		for old := h - kept + 1; old <= h; old++ {
			if _, r := bulk(old); !same(must(s.TxBlock(0, old)).Block, r.Block()) {
				t.Fatalf("block %d has changed", old)
			}
		}
		if !same(must(s.TxBlock(1, 1)).Block, lasting.Block()) {
			t.Fatal("a block that shared its file with pruned ones has changed")
		}
		check(db.Close())
	}
}
