package costed

import (
	"errors"
	"testing"

	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

func TestDisksKeepOneCopyOfAValueAndEachItsOwnKeys(t *testing.T) {
	sh := &shared{numbers: map[string]uint32{}}
	a, b := sh.disk(memory.New().Disk()), sh.disk(memory.New().Disk())
	key, value := []byte("key"), []byte("value")
	if err := errors.Join(
		a.Chains.Write([]disk.Entry{{Key: key, Value: value}}),
		b.Chains.Write([]disk.Entry{{Key: key, Value: value}, {Key: key, Delete: true}}),
		b.Held.Put("file", value, true),
	); err != nil {
		t.Fatal(err)
	}
	got, _ := a.Chains.Get(key)
	file, _ := b.Held.Get("file")
	_ = a.Chains.Scan(nil, nil, func(_, scanned []byte) bool { got = append(got, scanned...); return true })
	if _, err := b.Chains.Get(key); !errors.Is(err, disk.ErrNotFound) || string(got) != "valuevalue" || string(file) != "value" || len(sh.values) != 1 {
		t.Errorf("got %q, %q and %v, from %q", got, file, err, sh.values)
	}
}
