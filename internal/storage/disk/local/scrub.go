package local

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
)

const (
	scrubDelay = time.Second // leaves the start of a node alone
	scrubRest  = 3           // times as long as a table took, before the next
	// damageFile holds the cause of damage that was found, as a compaction may since have dropped
	// the bad table, and its keys with it.
	damageFile = "DAMAGED"
)

// scrub checks every block of the tables that a database was opened with, since Badger takes a bad
// block for the end of its table, and its keys for absent. Doing that at once would make a start
// grow with the chain. So a table is checked before the first read that depends on it, and the
// others in the background.
type scrub struct {
	opts   badger.Options
	tables []*oldTable
	done   atomic.Bool // all are checked
	damage atomic.Pointer[error]

	badger  *badger.DB
	release func() // lets Badger delete the tables that it has compacted
}

func newScrub(opts badger.Options) (*scrub, error) {
	if cause, err := os.ReadFile(filepath.Join(opts.Dir, damageFile)); err == nil {
		return nil, errors.New(string(cause))
	}
	tables, err := listTables(opts)
	return &scrub{opts: opts, tables: tables}, err
}

func (s *scrub) attach(db *badger.DB) { s.badger, s.release = db, pin(db) }

// run checks the tables at a gentle pace, and reports whether it found them all intact.
func (s *scrub) run(pause func(time.Duration) bool) bool {
	rest := scrubDelay
	for _, t := range s.tables {
		for !t.checked.Load() { // a fault of the environment's may pass
			if !pause(rest) || s.failure() != nil {
				return false
			}
			s.letGo()
			began := time.Now()
			if rest = scrubDelay; s.check(t) == nil {
				rest = scrubRest * time.Since(began)
			}
		}
	}
	s.done.Store(true)
	s.release()
	return true
}

// letGo checks the tables that compactions have replaced, and lets Badger delete them. Kept until
// the end of a long scrub, they would fill the disk.
func (s *scrub) letGo() {
	release := pin(s.badger)
	live := s.live()
	if !slices.ContainsFunc(s.tables, func(t *oldTable) bool { return !live[t.id] && s.check(t) != nil }) {
		s.release, release = release, s.release
	}
	release()
}

// extents describes the tables as they were before Badger opened them.
func (s *scrub) extents() (extents []extent) {
	for _, t := range s.tables {
		extents = append(extents, t.extent)
	}
	return extents
}

// detach checks the tables that a compaction has taken, or that closing will: it is their last chance.
func (s *scrub) detach() {
	defer s.release()
	levels, live := s.badger.Levels(), s.live()
	base := slices.IndexFunc(levels, func(l badger.LevelInfo) bool { return l.IsBaseLevel })
	for _, t := range s.tables {
		if !s.opts.ReadOnly && (t.level <= base || !live[t.id]) {
			_ = s.check(t) // the next start reports any damage
		}
	}
}

func (s *scrub) live() map[uint64]bool {
	ids := map[uint64]bool{}
	for _, t := range s.badger.Tables() {
		ids[t.ID] = true
	}
	return ids
}

func (s *scrub) check(t *oldTable) error {
	t.checking.Lock()
	defer t.checking.Unlock()
	if err := s.failure(); err != nil || t.checked.Load() {
		return err
	}
	cause := t.read((*table.Table).VerifyChecksum)
	if cause == nil || errors.Is(cause, fs.ErrNotExist) && !s.live()[t.id] { // compacted before the pin
		t.checked.Store(true)
		return nil
	}
	err := diagnose(s.opts.Dir, cause)
	if errors.Is(err, ErrDamaged) && s.damage.CompareAndSwap(nil, &err) && !s.opts.ReadOnly {
		_ = WriteFile(filepath.Join(s.opts.Dir, damageFile), []byte(cause.Error()), fileMode) // err is the news
	}
	return err
}

// failure returns the damage that has been found, if any.
func (s *scrub) failure() error {
	if err := s.damage.Load(); err != nil {
		return *err
	}
	return nil
}

// vouch checks the tables that may hold a key from first to last. A nil last is the end.
func (s *scrub) vouch(first, last []byte) error { return s.cover(nil, first).upTo(last) }

// cover is the unchecked tables that lie ahead of a read.
type cover struct {
	scrub *scrub
	ahead []*oldTable
}

func (s *scrub) cover(prefix, from []byte) *cover {
	c := &cover{scrub: s}
	if s.done.Load() {
		return c
	}
	for _, t := range s.tables {
		begins := bytes.Compare(t.first, prefix) <= 0 || bytes.HasPrefix(t.first, prefix)
		if !t.checked.Load() && begins && bytes.Compare(t.last, from) >= 0 {
			c.ahead = append(c.ahead, t)
		}
	}
	return c
}

// upTo checks the tables that the read has entered on its way to a key. A nil key is the end.
func (c *cover) upTo(key []byte) (err error) {
	c.ahead = slices.DeleteFunc(c.ahead, func(t *oldTable) bool {
		entered := err == nil && (key == nil || bytes.Compare(t.first, key) <= 0)
		if entered {
			err = c.scrub.check(t)
		}
		return entered
	})
	if err != nil {
		return err
	}
	return c.scrub.failure()
}
