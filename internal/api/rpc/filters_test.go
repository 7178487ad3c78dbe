package rpc

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestFiltersAreBoundedOverallUntilTheyExpire(t *testing.T) {
	fs, began := newFilters(), time.Unix(1000, 0)
	kept, _ := fs.add(&filter{polled: began})
	idle, _ := fs.add(&filter{polled: began})
	for i := 2; i < maxFilters; i++ {
		if _, err := fs.add(&filter{client: netip.AddrFrom4([4]byte{127, 0, 0, byte(i)}), polled: began}); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := fs.add(&filter{polled: began.Add(filterLife)}); err == nil || !strings.Contains(err.Error(), "this node has") {
		t.Errorf("one filter too many: %v", err)
	}
	if _, err := fs.poll(kept, 7, began.Add(filterLife)); err != nil {
		t.Error(err)
	}
	later := began.Add(filterLife + time.Second)
	if _, err := fs.poll(idle, 7, later); !errors.Is(err, errNoFilter) {
		t.Errorf("an idle filter: %v", err)
	}
	if _, err := fs.add(&filter{polled: later}); err != nil {
		t.Errorf("after the others expired: %v", err)
	}
	if f, err := fs.poll(kept, 9, later); err != nil || f.seen != 7 {
		t.Errorf("the polled filter is %+v, %v", f, err)
	}
}
