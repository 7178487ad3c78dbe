package local

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func FuzzUnsealAcceptsOnlyWhatSealWrote(f *testing.F) {
	f.Add(seal([]byte("value")))
	f.Add(make([]byte, 64))
	f.Add(bytes.Repeat([]byte{0xff}, 16))
	f.Fuzz(func(t *testing.T, data []byte) {
		if payload, intact := unseal(data); intact && !bytes.HasPrefix(data, seal(payload)) {
			t.Fatalf("accepted %x", data)
		}
	})
}

func TestASigningRecordCutAtAnyByteLoadsTheValueBefore(t *testing.T) {
	path := filepath.Join(t.TempDir(), "signing")
	slot, err := OpenSigning(path, nil)
	must(t, err)
	previous := ""
	for i, value := range []string{"first", "the second value", "third", "4th"} {
		target := slot.copyPath(uint64(i + 1))
		before := read(t, target)
		must(t, slot.Save([]byte(value)))
		after := read(t, target)
		for cut := range sealBytes + sequenceBytes + len(value) {
			must(t, os.WriteFile(target, append(after[:cut:cut], before[min(cut, len(before)):]...), fileMode))
			reopened, err := OpenSigning(path, nil)
			must(t, err)
			got, err := reopened.Load()
			if string(got) != previous || (i == 0) != errors.Is(err, disk.ErrNotFound) {
				t.Fatalf("save %d cut at %d: got %q, %v", i, cut, got, err)
			}
		}
		must(t, os.WriteFile(target, after, fileMode))
		previous = value
	}
}

func TestASigningRecordThatMayHaveLostItsValueIsDamaged(t *testing.T) {
	for name, harm := range map[string]func(path string) error{
		"both emptied": func(p string) error { return errors.Join(os.Truncate(p+".0", 0), os.Truncate(p+".1", 0)) },
		"one missing":  func(p string) error { return os.Remove(p + ".0") },
	} {
		path := filepath.Join(t.TempDir(), "signing")
		slot, err := OpenSigning(path, nil)
		must(t, err)
		must(t, errors.Join(slot.Save([]byte("1")), slot.Save([]byte("2")), harm(path)))
		if _, err := OpenSigning(path, nil); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestASecretLeavesNoOlderValueBehind(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "key")
	must(t, os.WriteFile(path+".draft", seal([]byte("left by a crash")), fileMode))
	slot, err := OpenSecret(path, nil)
	must(t, err)
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Fatalf("left %v", left)
	}
	must(t, slot.Save([]byte("old")))
	old, err := os.Open(path)
	must(t, err)
	must(t, slot.Save([]byte("new")))
	remains, err := io.ReadAll(old)
	must(t, errors.Join(err, old.Close()))
	if !bytes.Equal(remains, make([]byte, sealBytes+len("old"))) {
		t.Errorf("the old file holds %q", remains)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
	must(t, os.Truncate(path, sealBytes+1))
	if _, err := slot.Load(); !errors.Is(err, ErrDamaged) {
		t.Errorf("cut file: got %v", err)
	}
}

func TestATornFileIsAbsent(t *testing.T) {
	dir := t.TempDir()
	folder, err := OpenFolder(dir, nil)
	must(t, err)
	must(t, folder.Put("body", []byte("contents"), true))
	must(t, os.Truncate(filepath.Join(dir, "body"), sealBytes+3))
	for _, draft := range []string{".draft-1", ".body8674665223082153551"} { // the first release's, and renameio's
		must(t, os.WriteFile(filepath.Join(dir, draft), nil, fileMode))
	}
	if _, err := folder.Get("body"); !errors.Is(err, disk.ErrNotFound) {
		t.Errorf("got %v", err)
	}
	_, err = OpenFolder(dir, nil)
	must(t, err)
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Errorf("left %v", left)
	}
}

func TestWriteFileReplacesContentsAndMode(t *testing.T) {
	path := filepath.Join(t.TempDir(), "config")
	must(t, errors.Join(WriteFile(path, []byte("the old one"), 0o600), WriteFile(path, []byte("new"), 0o644)))
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o644 || string(read(t, path)) != "new" {
		t.Errorf("got %v, %v", info, err)
	}
}

func BenchmarkSyncedWrite(b *testing.B) {
	dir, value := b.TempDir(), make([]byte, 2<<10)
	space := NewSpace(b.Context(), dir, nil)
	signing, err := OpenSigning(filepath.Join(dir, "signing"), space)
	must(b, err)
	folder, err := OpenFolder(filepath.Join(dir, "held"), space)
	must(b, err)
	db, err := OpenDatabase(filepath.Join(dir, "chains"), space, nil)
	must(b, err)
	defer func() { must(b, db.Close()) }()
	for name, write := range map[string]func(int) error{
		"signing":  func(int) error { return signing.Save(value) },
		"folder":   func(int) error { return errors.Join(folder.Put("a", value, true), folder.Delete("a")) },
		"database": func(i int) error { return db.Write(block(i)) },
	} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				must(b, write(i))
			}
		})
	}
}
