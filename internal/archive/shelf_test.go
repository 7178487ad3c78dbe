package archive_test

import (
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
)

func TestASealIsTheNextRunEitherWayAndFullOrDue(t *testing.T) {
	const tip, full = 30, archive.FullBytes
	waiting := archive.Shelf{Past: 10, Sealed: 20, Data: 28, Segments: 3}
	due, idle, short := waiting, waiting, waiting
	due.Ripe, idle.Data, short.Short = 25, 20, true
	for _, c := range []struct {
		name  string
		shelf archive.Shelf
		seal  archive.Seal
		valid bool
	}{
		{"full", waiting, archive.Seal{Number: 3, First: 21, Last: 22, Bytes: full}, true},
		{"short", waiting, archive.Seal{Number: 3, First: 21, Last: 30, Bytes: full - 1}, false},
		{"short, with all that is due", due, archive.Seal{Number: 3, First: 21, Last: 25, Bytes: 999}, true},
		{"short, with part of that", due, archive.Seal{Number: 3, First: 21, Last: 24, Bytes: 999}, false},
		{"of blocks that only seal", idle, archive.Seal{Number: 3, First: 21, Last: 30, Bytes: full}, false},
		{"with a gap", waiting, archive.Seal{Number: 3, First: 22, Last: 23, Bytes: full}, false},
		{"again", waiting, archive.Seal{Number: 3, First: 20, Last: 23, Bytes: full}, false},
		{"beyond the tip", waiting, archive.Seal{Number: 3, First: 21, Last: 31, Bytes: full}, false},
		{"out of turn", waiting, archive.Seal{Number: 4, First: 21, Last: 22, Bytes: full}, false},
		{"too long", waiting, archive.Seal{Number: 3, First: 21, Last: 22, Bytes: archive.MaxBytes + 1}, false},
		{"of the past", waiting, archive.Seal{Number: 3, First: 9, Last: 10, Bytes: 999}, true},
		{"of the past, and the epoch's second short one", short, archive.Seal{Number: 3, First: 9, Last: 10, Bytes: 999}, false},
		{"of the past and full, after a short one", short, archive.Seal{Number: 3, First: 9, Last: 10, Bytes: full}, true},
		{"of the past, with a gap", waiting, archive.Seal{Number: 3, First: 1, Last: 9, Bytes: full}, false},
		{"of block 0", waiting, archive.Seal{Number: 3, First: 0, Last: 10, Bytes: full}, false},
		{"of nothing", archive.Shelf{}, archive.Seal{First: 1, Bytes: full}, false},
	} {
		err := c.shelf.Check(&c.seal, tip)
		if (err == nil) != c.valid {
			t.Errorf("a seal that is %s: %v", c.name, err)
		}
		if c.shelf.Add(&c.seal); c.valid && (!c.shelf.Has(c.seal.First) || !c.shelf.Has(c.seal.Last) || c.shelf.Has(8) || c.shelf.Has(26)) {
			t.Errorf("a seal that is %s leaves %+v", c.name, c.shelf)
		}
	}
}

func TestThePastIsSealedInOneShortSegmentAnEpochBesideItsLast(t *testing.T) {
	shelf := archive.NewShelf(4)
	sealsOneBlock := func() bool {
		seal := &archive.Seal{Number: shelf.Segments, First: shelf.Past, Last: shelf.Past, Bytes: 999}
		valid := shelf.Check(seal, 4) == nil
		if valid {
			shelf.Add(seal)
		}
		return valid
	}
	for e := range epoch.Number(3) {
		(&archive.Closing{Opened: &epoch.Epoch{Number: e}, Term: 4}).Age(&shelf)
		if first, second := sealsOneBlock(), sealsOneBlock(); !first || second != (e == 2) {
			t.Fatalf("in epoch %d the first is taken: %t, and the second: %t", e, first, second)
		}
	}
	if shelf.Past != 0 {
		t.Errorf("the past is sealed down to %d", shelf.Past)
	}
}
