package local

import (
	"slices"
	"testing"
)

// evenLevel returns tables of one size that share the keys from 0 up to a limit equally.
func evenLevel(level, tables int, mib int64, limit int) (extents []extent) {
	key := func(n int) []byte { return []byte{byte(n >> 16), byte(n >> 8), byte(n)} }
	for i := range tables {
		extents = append(extents, extent{level, key(i * limit / tables), key((i+1)*limit/tables - 1), mib << 20})
	}
	return extents
}

func TestTheRoomForCompactionsCoversTheLargestThatCanStart(t *testing.T) {
	const keys = 1 << 20
	for name, c := range map[string]struct {
		tables      []extent
		least, most uint64 // MiB
	}{
		"a new database": {nil, 0, 0},
		"level 0 is merged into all of a small one": {slices.Concat(evenLevel(0, 1, 3, keys), evenLevel(6, 4, 2, keys)), 11, 30},
		"a level far below its target stays":        {slices.Concat(evenLevel(5, 2, 8, keys), evenLevel(6, 70, 16, keys)), 0, 16},
		"a full level rewrites ten tables for one":  {slices.Concat(evenLevel(5, 14, 8, keys), evenLevel(6, 70, 16, keys)), 2 * (8 + 5*16), 700},
		"500 GiB need a small share of that": {
			slices.Concat(evenLevel(3, 64, 8, keys), evenLevel(4, 320, 16, keys), evenLevel(5, 1600, 32, keys), evenLevel(6, 8000, 64, keys)),
			2 * (32 + 5*64), 5 << 10,
		},
		"a table may straddle keys that are no longer written": {
			slices.Concat(evenLevel(5, 140, 8, keys/2), evenLevel(6, 700, 16, keys)), 350 * 16, 720 * 16,
		},
	} {
		if got := compactionRoom(badgerOptions("", nil), c.tables) >> 20; got < c.least || got > c.most {
			t.Errorf("%s: %d MiB, want from %d to %d", name, got, c.least, c.most)
		}
	}
}
