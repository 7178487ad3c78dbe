package local

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"
)

// oldTable is one of Badger's tables that was written before the database was opened.
type oldTable struct {
	extent
	id      uint64
	path    string
	options table.Options

	checking sync.Mutex
	checked  atomic.Bool
}

// listTables returns the live tables, from the top level down, having checked only their indexes.
// Left to Badger, a bad index is a panic in a goroutine of its own, and a lost manifest deletes all.
func listTables(opts badger.Options) (tables []*oldTable, err error) {
	file, err := os.Open(filepath.Join(opts.Dir, badger.ManifestFilename))
	if errors.Is(err, fs.ErrNotExist) && !holds(opts.Dir, ".sst") {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	manifest, _, err := badger.ReplayManifestFile(file, opts.ExternalMagicVersion, opts)
	if err != nil {
		return nil, err
	}
	for id, entry := range manifest.Tables {
		t := &oldTable{
			extent: extent{level: int(entry.Level)}, id: id, path: table.NewFilename(id, opts.Dir),
			options: table.Options{BlockSize: opts.BlockSize, Compression: entry.Compression},
		}
		if err := t.read(func(contents *table.Table) error {
			t.first, t.last, t.size = y.ParseKey(contents.Smallest()), y.ParseKey(contents.Biggest()), contents.Size()
			return nil
		}); err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	slices.SortFunc(tables, func(a, b *oldTable) int { return cmp.Or(a.level-b.level, bytes.Compare(a.first, b.first)) })
	return tables, nil
}

// read lends out the table's contents. They are mapped, so only the parts that are used are read.
func (t *oldTable) read(use func(*table.Table) error) error {
	err := guard(func() error {
		data, err := mapFile(t.path)
		if err != nil {
			return err
		}
		defer func() { _ = syscall.Munmap(data) }()
		contents, err := table.OpenInMemoryTable(data, t.id, &t.options)
		if err != nil {
			return err
		}
		return use(contents)
	})
	if err != nil {
		return fmt.Errorf("%s: %w", filepath.Base(t.path), err)
	}
	return nil
}

func mapFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, errors.New("the file is empty")
	}
	return syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
}

// pin keeps Badger from deleting the tables that it has now, and any value log, until it is released.
func pin(db *badger.DB) (release func()) {
	txn := db.NewTransaction(false)
	keys := txn.NewIterator(badger.IteratorOptions{})
	return sync.OnceFunc(func() {
		keys.Close()
		txn.Discard()
	})
}
