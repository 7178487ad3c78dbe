package unpack

import (
	"strings"
	"testing"
)

func TestRowsDoNotLetASmallSourceUnpackWithoutEnd(t *testing.T) {
	f := &File{budget: &budget{ctx: t.Context(), size: 1000}}
	var err error
	for err == nil && f.budget.total.unpacked < 2*freeBytes {
		f.Yielded()
		_ = f.budget.earn(1000) // the same bytes, as entries that overlap would read
		err = f.Spend(1 << 20)
	}
	if err == nil || !strings.Contains(err.Error(), "limit of 4 GiB") {
		t.Errorf("got %v after %d bytes", err, f.budget.total.unpacked)
	}
}

func TestALargeSourceMayUnpackInProportion(t *testing.T) {
	b := &budget{ctx: t.Context()}
	for range 100 {
		_ = b.earn(100 << 20)
		if err := b.spend(1 << 30); err != nil {
			t.Fatal(err)
		}
	}
}
