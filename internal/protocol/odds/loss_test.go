package odds

import (
	"math/big"
	"testing"
)

func TestLossOddsAreTheBinomialTails(t *testing.T) {
	for _, c := range []struct {
		lost             *big.Rat
		archive, storers string
	}{
		{big.NewRat(0, 1), "0", "0"},
		{big.NewRat(1, 4), "2.47929e-18", "0.015625"},
		{big.NewRat(1, 3), "1.35174e-08", "0.037037"},
		{big.NewRat(2, 5), "0.000485894", "0.064"},
		{big.NewRat(1, 2), "0.47509", "0.125"}, // under a half, since exactly half of the pieces are enough
		{big.NewRat(1, 1), "1", "1"},
	} {
		if archive, storers := ArchiveLost(c.lost).Text('g', 6), StorersLost(3, c.lost).Text('g', 6); archive != c.archive || storers != c.storers {
			t.Errorf("with %v of the stake lost: %s for the archive and %s for three storers, want %s and %s", c.lost, archive, storers, c.archive, c.storers)
		}
	}
}
