package disk_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onEach runs a test against every implementation.
func onEach(t *testing.T, test func(*testing.T, disk.Disk)) {
	t.Run("memory", func(t *testing.T) { test(t, memory.New().Disk()) })
	t.Run("local", func(t *testing.T) {
		dir := t.TempDir()
		space := local.NewSpace(t.Context(), dir, nil)
		chains, err := local.OpenDatabase(filepath.Join(dir, "chains"), space, nil)
		must(t, err)
		defer func() { must(t, chains.Close()) }()
		held, err := local.OpenFolder(filepath.Join(dir, "held"), space)
		must(t, err)
		signing, err := local.OpenSigning(filepath.Join(dir, "signing"), space)
		must(t, err)
		secret, err := local.OpenSecret(filepath.Join(dir, "secret"), space)
		must(t, err)
		test(t, disk.Disk{Chains: chains, Held: held, Signing: signing, Secret: secret})
	})
}

func entries(pairs ...string) (batch []disk.Entry) {
	for pair := range slices.Chunk(pairs, 2) {
		batch = append(batch, disk.Entry{Key: []byte(pair[0]), Value: []byte(pair[1])})
	}
	return batch
}

func TestGetReturnsACopyOfTheLastValueWritten(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		batch := entries("a", "old", "empty", "", "a", "new")
		must(t, d.Chains.Write(batch))
		clear(batch[2].Value)
		for range 2 {
			value, err := d.Chains.Get([]byte("a"))
			if err != nil || string(value) != "new" {
				t.Fatalf("got %q, %v", value, err)
			}
			clear(value)
		}
		if value, err := d.Chains.Get([]byte("empty")); err != nil || len(value) != 0 {
			t.Errorf("empty value: got %q, %v", value, err)
		}
		if _, err := d.Chains.Get([]byte("b")); !errors.Is(err, disk.ErrNotFound) {
			t.Errorf("absent key: got %v", err)
		}
	})
}

func TestScanVisitsThePrefixInOrderFromItsStart(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		for _, batch := range [][]disk.Entry{entries("b3", "", "a", "", "c", ""), entries("b", "", "b1", "", "b4", "")} {
			must(t, d.Chains.Write(batch))
			must(t, d.Chains.Scan(nil, nil, func(_, _ []byte) bool { return false }))
		}
		for _, c := range []struct {
			prefix, from string
			limit        int
			want         []string
		}{
			{"", "", 9, []string{"a", "b", "b1", "b3", "b4", "c"}},
			{"b", "a", 9, []string{"b", "b1", "b3", "b4"}},
			{"b", "b2", 9, []string{"b3", "b4"}},
			{"b", "b1", 2, []string{"b1", "b3"}},
			{"b", "c", 9, nil},
			{"d", "", 9, nil},
		} {
			var got []string
			must(t, d.Chains.Scan([]byte(c.prefix), []byte(c.from), func(key, _ []byte) bool {
				got = append(got, string(key))
				return len(got) < c.limit
			}))
			if !slices.Equal(got, c.want) {
				t.Errorf("%+v: got %q", c, got)
			}
		}
	})
}

func TestScanDoesNotSeeWritesMadeDuringIt(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		must(t, d.Chains.Write(entries("a", "1", "c", "1")))
		var seen string
		must(t, d.Chains.Scan(nil, nil, func(key, value []byte) bool {
			seen += string(key) + string(value)
			must(t, d.Chains.Write(entries("b", "2", "c", "2")))
			return true
		}))
		if seen != "a1c1" {
			t.Errorf("saw %q", seen)
		}
	})
}

func deletions(keys ...string) (batch []disk.Entry) {
	for _, key := range keys {
		batch = append(batch, disk.Entry{Key: []byte(key), Delete: true})
	}
	return batch
}

func TestADeletedKeyIsGoneForAllButAScanInProgress(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		scan := func(meanwhile []disk.Entry) (seen string) {
			must(t, d.Chains.Scan(nil, nil, func(key, value []byte) bool {
				seen += string(key) + string(value)
				must(t, d.Chains.Write(meanwhile))
				return true
			}))
			return seen
		}
		must(t, d.Chains.Write(entries("a", "1", "b", "1", "c", "1")))
		if seen := scan(slices.Concat(entries("d", "2"), deletions("b", "c", "d", "never"), entries("c", "2"))); seen != "a1b1c1" {
			t.Errorf("the scan in progress saw %q", seen)
		}
		if seen := scan(nil); seen != "a1c2" {
			t.Errorf("the next scan saw %q", seen)
		}
		if _, err := d.Chains.Get([]byte("b")); !errors.Is(err, disk.ErrNotFound) {
			t.Errorf("deleted key: got %v", err)
		}
	})
}

// fullBatch reaches both limits, and has large values too.
func fullBatch() []disk.Entry {
	batch, room := make([]disk.Entry, disk.MaxBatchEntries), disk.MaxBatchBytes-4*disk.MaxBatchEntries
	for i := range batch {
		size := min(room, disk.LargeValue-1)
		if room -= size; size == 0 {
			size = disk.LargeValue
		}
		batch[i] = disk.Entry{Key: binary.BigEndian.AppendUint32(nil, uint32(i)), Value: bytes.Repeat([]byte{byte(i)}, size)}
	}
	batch[len(batch)-1].Value = bytes.Repeat([]byte{7}, 16<<20)
	return batch
}

func TestABatchAtTheLimitsFitsAndOnePastThemWritesNothing(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		batch := fullBatch()
		oneByteMore := slices.Clone(batch)
		oneByteMore[1].Key = []byte("12345")
		oneEntryMore := slices.Repeat([]disk.Entry{{Key: batch[0].Key}}, disk.MaxBatchEntries+1)
		for _, refused := range [][]disk.Entry{oneByteMore, oneEntryMore, {batch[0], {}}} {
			if d.Chains.Write(refused) == nil {
				t.Fatal("a batch past the limits was accepted")
			}
		}
		if _, err := d.Chains.Get(batch[0].Key); !errors.Is(err, disk.ErrNotFound) {
			t.Fatalf("after refused batches: %v", err)
		}
		must(t, d.Chains.Write(batch))
		matched := 0
		must(t, d.Chains.Scan(nil, nil, func(key, value []byte) bool {
			same := bytes.Equal(key, batch[matched].Key) && bytes.Equal(value, batch[matched].Value)
			if same {
				matched++
			}
			return same
		}))
		if matched != len(batch) {
			t.Errorf("read back %d of %d entries", matched, len(batch))
		}
	})
}

func TestAFolderHoldsWhatWasPutAndNotDeleted(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		must(t, d.Held.Put("b.1", []byte("a long first value"), true))
		must(t, d.Held.Put("b.1", []byte("second"), false))
		must(t, d.Held.Put("a-0", nil, false))
		must(t, d.Held.Put("c", []byte("c"), true))
		must(t, d.Held.Delete("c"))
		must(t, d.Held.Delete("c"))
		if names, err := d.Held.List(); err != nil || !slices.Equal(names, []string{"a-0", "b.1"}) {
			t.Errorf("listed %q, %v", names, err)
		}
		for name, want := range map[string]string{"a-0": "", "b.1": "second"} {
			if data, err := d.Held.Get(name); err != nil || string(data) != want {
				t.Errorf("%s: got %q, %v", name, data, err)
			}
		}
		if _, err := d.Held.Get("c"); !errors.Is(err, disk.ErrNotFound) {
			t.Errorf("deleted file: %v", err)
		}
	})
}

func TestAFolderRefusesNamesThatAreNotPlain(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		for _, name := range []string{"", ".", "..", "../a", "a/b", "A", "a b", "a\x00b"} {
			if d.Held.Put(name, nil, false) == nil || d.Held.Delete(name) == nil {
				t.Errorf("%q was accepted", name)
			}
		}
	})
}

func TestASlotHoldsTheLastValueSaved(t *testing.T) {
	onEach(t, func(t *testing.T, d disk.Disk) {
		for _, slot := range []disk.Slot{d.Signing, d.Secret} {
			if _, err := slot.Load(); !errors.Is(err, disk.ErrNotFound) {
				t.Fatalf("new slot: %v", err)
			}
			for i, size := range []int{0, 100, 3 << 20, 10, 5, 0} {
				want := bytes.Repeat([]byte{byte(i)}, size)
				must(t, slot.Save(want))
				if got, err := slot.Load(); err != nil || !bytes.Equal(got, want) {
					t.Fatalf("saved %d bytes, loaded %d, %v", size, len(got), err)
				}
			}
		}
	})
}
