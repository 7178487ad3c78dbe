package memory

import (
	"errors"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

func TestACrashKeepsOrLosesOnlyUnsyncedChanges(t *testing.T) {
	for keep, want := range map[bool][]string{
		true:  {"changed=3", "synced=2", "unsynced=1"},
		false: {"changed=1", "deleted=1", "synced=2"},
	} {
		d := New()
		held := d.Disk().Held
		err := errors.Join(
			held.Put("changed", []byte("1"), true), held.Put("changed", []byte("2"), false), held.Put("changed", []byte("3"), false),
			held.Put("deleted", []byte("1"), true), held.Delete("deleted"),
			held.Put("synced", []byte("1"), false), held.Put("synced", []byte("2"), true),
			held.Put("unsynced", []byte("1"), false),
		)
		d.Crash(func() bool { return keep })
		d.Crash(func() bool { return false }) // what outlived one crash is on the disk
		files, _ := held.List()
		for i, name := range files {
			data, _ := held.Get(name)
			files[i] += "=" + string(data)
		}
		if err != nil || !slices.Equal(files, want) {
			t.Errorf("keep %v: got %q, %v", keep, files, err)
		}
	}
}

func writeEveryPart(d disk.Disk) []error {
	return []error{
		d.Chains.Write([]disk.Entry{{Key: []byte("a"), Value: []byte("1")}, {Key: []byte("b"), Value: []byte("2")}}),
		d.Held.Put("a", []byte("123"), true), d.Signing.Save([]byte("12")), d.Secret.Save([]byte("1")),
	}
}

func TestAFailedWriteIsAppliedWhollyOrNotAtAll(t *testing.T) {
	fault := errors.New("fault")
	for applied, want := range map[bool]Usage{true: {Chains: 4, Held: 3, Signing: 2, Secret: 1}, false: {}} {
		d := New()
		d.Fail, d.Coin = func() error { return fault }, func() bool { return applied }
		for part, err := range writeEveryPart(d.Disk()) {
			if !errors.Is(err, fault) {
				t.Errorf("part %d: got %v", part, err)
			}
		}
		if got := d.Bytes(); got != want {
			t.Errorf("applied %v: holds %+v", applied, got)
		}
	}
}

func TestWipingTheDatabaseLeavesTheRest(t *testing.T) {
	d := New()
	parts := d.Disk()
	if err := errors.Join(writeEveryPart(parts)...); err != nil {
		t.Fatal(err)
	}
	d.WipeDatabase()
	if _, err := parts.Chains.Get([]byte("a")); !errors.Is(err, disk.ErrNotFound) || d.Bytes().Total() != 6 {
		t.Errorf("got %v and %+v", err, d.Bytes())
	}
}
