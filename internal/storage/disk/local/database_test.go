package local

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

const bodyBytes = 2 << 10

// block is a batch like a node's: a large value that is new, and small ones that are overwritten.
func block(height int) []disk.Entry {
	random := rand.NewChaCha8([32]byte{byte(height), byte(height >> 8)})
	batch := []disk.Entry{
		{Key: fmt.Appendf(nil, "body/%d", height), Value: make([]byte, bodyBytes)},
		{Key: []byte("head"), Value: []byte(strconv.Itoa(height))},
	}
	_, _ = random.Read(batch[0].Value)
	for account := range 100 {
		balance := make([]byte, 100)
		_, _ = random.Read(balance)
		batch = append(batch, disk.Entry{Key: fmt.Appendf(nil, "account/%d", account), Value: balance})
	}
	return batch
}

func closedDatabase(t *testing.T, blocks int) (dir string) {
	dir = t.TempDir()
	db, err := OpenDatabase(dir, nil, nil)
	must(t, err)
	for height := range blocks {
		must(t, db.Write(block(height)))
	}
	must(t, db.Close())
	return dir
}

// checkHead checks that the newest batch is whole and that every body is there.
func checkHead(t *testing.T, db *Database) (head int) {
	t.Helper()
	text, err := db.Get([]byte("head"))
	must(t, err)
	head, err = strconv.Atoi(string(text))
	must(t, err)
	want := block(head)
	for height := range head {
		want = append(want, block(height)[0])
	}
	for _, entry := range want {
		if got, err := db.Get(entry.Key); err != nil || !bytes.Equal(got, entry.Value) {
			t.Fatalf("at head %d, %s is wrong: %v", head, entry.Key, err)
		}
	}
	return head
}

// TestMain doubles as the writer that a test kills.
func TestMain(m *testing.M) {
	dir := os.Getenv("DBSCP_TEST_WRITER")
	if dir == "" {
		os.Exit(m.Run())
	}
	db, err := OpenDatabase(dir, nil, nil)
	for height := 0; err == nil; height++ {
		if err = db.Write(block(height)); err == nil {
			_, err = fmt.Println(height)
		}
	}
	panic(err)
}

func TestEveryAcknowledgedWriteOutlivesAKill(t *testing.T) {
	dir := t.TempDir()
	for round, acknowledged := range []int{1, 10, 40} {
		writer := exec.CommandContext(t.Context(), os.Args[0])
		writer.Env, writer.Stderr = append(os.Environ(), "DBSCP_TEST_WRITER="+dir), os.Stderr
		out, err := writer.StdoutPipe()
		must(t, errors.Join(err, writer.Start()))
		for lines := bufio.NewScanner(out); lines.Scan() && lines.Text() != strconv.Itoa(acknowledged); {
		}
		must(t, writer.Process.Kill())
		_ = writer.Wait()
		for _, unsized := range []string{"00099.mem", "000099.vlog"} {
			must(t, os.WriteFile(filepath.Join(dir, unsized), nil, fileMode))
		}
		db, err := openAs(dir, round == 1)
		must(t, err)
		if head := checkHead(t, db); head < acknowledged {
			t.Errorf("head is %d after %d was acknowledged", head, acknowledged)
		}
		must(t, db.Close())
	}
}

func openAs(dir string, readOnly bool) (*Database, error) {
	if readOnly {
		return OpenDatabaseReadOnly(dir, nil)
	}
	return OpenDatabase(dir, nil, nil)
}

func TestAClosedDatabaseTakesLittleMoreThanItsLiveData(t *testing.T) {
	const blocks, overhead = 100, 48 << 10
	dir := closedDatabase(t, blocks)
	entries, err := os.ReadDir(dir)
	must(t, err)
	var allocated, apparent int64
	for _, entry := range entries {
		info, err := entry.Info()
		must(t, err)
		allocated, apparent = allocated+512*info.Sys().(*syscall.Stat_t).Blocks, apparent+info.Size()
	}
	live := int64(blocks*bodyBytes + 100*110)
	t.Logf("%d live bytes take %d, and appear to take %d", live, allocated, apparent)
	if max(allocated, apparent) > live+overhead {
		t.Error("too much")
	}
}

func TestAWriterExcludesOthersAndAReaderCannotWrite(t *testing.T) {
	dir := closedDatabase(t, 1)
	for _, readOnly := range []bool{false, true} {
		db, err := openAs(dir, readOnly)
		must(t, err)
		if _, err := openAs(dir, !readOnly); err == nil || !strings.Contains(err.Error(), "in use") {
			t.Errorf("second open: %v", err)
		}
		if err := db.Write(block(1)); (err != nil) != readOnly {
			t.Errorf("read-only %v: write gave %v", readOnly, err)
		}
		must(t, db.Close())
		if _, err := db.Get([]byte("head")); !errors.Is(err, os.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	}
}

func TestDamageIsAnErrorThatNamesTheFolder(t *testing.T) {
	flip := func(at func(size int) int) func(string) error {
		return func(path string) error {
			data := read(t, path)
			data[at(len(data))] ^= 0x55
			return os.WriteFile(path, data, fileMode)
		}
	}
	harms := map[string]func(path string) error{
		"early byte":  flip(func(size int) int { return size / 10 }),
		"middle byte": flip(func(size int) int { return size / 2 }),
		"last byte":   flip(func(size int) int { return size - 1 }),
		"cut":         func(path string) error { return os.Truncate(path, 7) },
		"emptied":     func(path string) error { return os.Truncate(path, 0) },
		"removed":     os.Remove,
	}
	intact := closedDatabase(t, 3)
	for _, pattern := range []string{"*.sst", "*.vlog", "MANIFEST"} {
		for name, harm := range harms {
			t.Run(pattern+" "+name, func(t *testing.T) {
				dir := t.TempDir()
				must(t, os.CopyFS(dir, os.DirFS(intact)))
				paths, _ := filepath.Glob(filepath.Join(dir, pattern))
				must(t, harm(paths[0]))
				db, err := OpenDatabase(dir, nil, nil)
				if err == nil {
					err = db.Scan(nil, nil, func(_, _ []byte) bool { return true })
					must(t, db.Close())
				}
				if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), dir) {
					t.Errorf("got %v", err)
				}
			})
		}
	}
}

// hiddenDamage returns a database with a bad block in the middle of a table, and how many keys it has.
func hiddenDamage(t *testing.T) (dir string, keys int) {
	const count = 2000
	dir = t.TempDir()
	db, err := OpenDatabase(dir, nil, nil)
	must(t, err)
	var batch []disk.Entry
	for i := range count {
		batch = append(batch, disk.Entry{Key: fmt.Appendf(nil, "key/%d", i), Value: fmt.Appendf(nil, "%x", rand.Uint64())})
	}
	must(t, errors.Join(db.Write(batch), db.Close()))
	paths, _ := filepath.Glob(filepath.Join(dir, "*.sst"))
	data := read(t, paths[0])
	clear(data[len(data)/3:][:100])
	must(t, os.WriteFile(paths[0], data, fileMode))
	return dir, count
}

func TestABadBlockDoesNotDelayOpeningButIsNeverTakenForAbsence(t *testing.T) {
	for name, meet := range map[string]func(db *Database, keys int) error{
		"get": func(db *Database, keys int) (err error) {
			for i := 0; i < keys && err == nil; i++ {
				_, err = db.Get(fmt.Appendf(nil, "key/%d", i))
			}
			return err
		},
		"scan": func(db *Database, _ int) error {
			return db.Scan([]byte("key/1"), nil, func(_, _ []byte) bool { return true })
		},
		"only write": func(db *Database, _ int) (err error) {
			for deadline := time.Now().Add(time.Minute); err == nil && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
				err = db.Write(block(0))
			}
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir, keys := hiddenDamage(t)
			db, err := OpenDatabase(dir, nil, nil)
			must(t, err)
			if err := meet(db, keys); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), ".sst") {
				t.Errorf("got %v", err)
			}
			must(t, db.Close())
		})
	}
}

func TestDamageThatACompactionDropsIsStillReported(t *testing.T) {
	dir, _ := hiddenDamage(t)
	db, err := openDatabase(dir, nil, nil, writing) // with no scrub in the background
	must(t, err)
	must(t, errors.Join(db.Write([]disk.Entry{{Key: []byte("key/5")}}), db.Close()))
	if _, err := OpenDatabase(dir, nil, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}
