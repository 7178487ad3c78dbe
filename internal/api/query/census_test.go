package query

import (
	"slices"
	"testing"
	"time"
)

func TestCallersCannotMakeCensusesDownloadMoreThanTheRation(t *testing.T) {
	const each = 20 << 20
	var cs censuses
	var downloaded uint64
	start := time.Now()
	for passed := time.Duration(0); passed < time.Hour; passed += censusRest / 2 {
		now := start.Add(passed)
		c := cs.current(now, func(c *Census) (uint64, error) {
			c.Time, downloaded = now, downloaded+each
			return each, nil
		})
		if <-c.done; passed == censusRest && c.Time != now {
			t.Error("an operator's second check is not fresh")
		}
	}
	ration := uint64((time.Hour + censusCredit).Seconds() * censusBytesPerSecond)
	if downloaded > ration+each || downloaded < ration-each {
		t.Errorf("an hour of calls downloaded %d bytes, with a ration of %d", downloaded, ration)
	}
}

func TestASampleHasOldAndNewSegmentsOnceEach(t *testing.T) {
	if got := sample(3, 4); !slices.Equal(got, []uint64{0, 1, 2}) || sample(0, 4) != nil {
		t.Errorf("of three segments it is %v", got)
	}
	got := sample(1000, 4)
	for i := range uint64(4) {
		if len(got) != 4 || got[i]/250 != i {
			t.Fatalf("of a thousand it is %v", got)
		}
	}
}
