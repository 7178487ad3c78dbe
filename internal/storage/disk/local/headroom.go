package local

import (
	"bytes"
	"os"
	"slices"
	"sort"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/badger/v4/y"
)

// extent is the keys that a table spans, and the size of its file.
type extent struct {
	level       int
	first, last []byte
	size        int64
}

// compactionRoom estimates, from above, the disk that compactions may take beyond the [reserve] if
// writes stop now. Badger writes a compaction's tables before it deletes those that they replace,
// and cannot be held back, so that room has to be there before the write that sets one off.
func compactionRoom(opts badger.Options, tables []extent) uint64 {
	levels, sizes := make([][]extent, opts.MaxLevels), make([]int64, opts.MaxLevels)
	for _, t := range tables {
		levels[t.level] = append(levels[t.level], t)
		sizes[t.level] += t.size
	}
	last := opts.MaxLevels - 1
	targets := slices.Clone(sizes)
	for i := last; i > 0; i-- {
		slices.SortFunc(levels[i], func(a, b extent) int { return bytes.Compare(a.first, b.first) })
		targets[i-1] = targets[i] / int64(opts.LevelSizeMultiplier)
	}
	room := sizes[0]
	inflow := sizes[0] + int64(opts.NumMemtables+1)*opts.MemTableSize
	for i := 1; i <= last; i++ {
		if targets[i] <= opts.BaseLevelSize { // level 0 may be merged into all of it
			room += sizes[i]
		}
		if inflow += sizes[i]; i < last && inflow >= targets[i] { // it may spill into the next
			room += min(int64(opts.NumCompactors)*widestMerge(levels[i], levels[i+1]), sizes[i]+sizes[i+1])
		}
	}
	return uint64(room)
}

// widestMerge returns the most bytes that pushing one table of a level into the next may rewrite.
// A compaction from above can first cut the level anew, so this tries each run of tables that fits
// in its largest one, and adds a table at each end. A table that straddles a range of keys that are
// no longer written takes all that range with it, which is why no constant will do.
func widestMerge(level, next []extent) int64 {
	before := make([]int64, len(next)+1) // the bytes of next's first i tables
	for i, t := range next {
		before[i+1] = before[i] + t.size
	}
	if len(level) == 0 {
		return before[len(next)]
	}
	var largest, widest int64
	for _, t := range level {
		largest = max(largest, t.size)
	}
	for start := range level {
		end := start
		for run := int64(0); end < len(level) && run+level[end].size <= largest; end++ {
			run += level[end].size
		}
		from, to := 0, len(next)
		if start > 0 {
			from = sort.Search(len(next), func(i int) bool { return bytes.Compare(next[i].last, level[start-1].first) >= 0 })
		}
		if end < len(level) {
			to = sort.Search(len(next), func(i int) bool { return bytes.Compare(next[i].first, level[end].last) > 0 })
		}
		widest = max(widest, before[to]-before[from])
	}
	return largest + widest
}

// headroom follows the [compactionRoom] of an open database.
type headroom struct {
	mu     sync.Mutex
	levels []badger.LevelInfo // as they were when room was worked out
	tables map[uint64]extent
	room   uint64
}

func (h *headroom) of(db *badger.DB) uint64 {
	h.mu.Lock()
	defer h.mu.Unlock()
	levels := db.Levels()
	if slices.EqualFunc(levels, h.levels, func(a, b badger.LevelInfo) bool { return a.Size == b.Size }) {
		return h.room
	}
	opts, tables := db.Opts(), map[uint64]extent{}
	var extents []extent
	for _, info := range db.Tables() {
		t, known := h.tables[info.ID]
		if !known {
			// Badger's own figure for a table counts its values in the value log too.
			file, err := os.Stat(table.NewFilename(info.ID, opts.Dir))
			if err != nil {
				continue // a compaction has just taken it, so the next call looks again
			}
			t = extent{info.Level, y.ParseKey(info.Left), y.ParseKey(info.Right), file.Size()}
		}
		tables[info.ID], extents = t, append(extents, t)
	}
	h.levels, h.tables, h.room = levels, tables, compactionRoom(opts, extents)
	return h.room
}
