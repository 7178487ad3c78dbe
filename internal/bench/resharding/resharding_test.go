package resharding

import (
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/bench/cluster"
)

func TestAPauseIsTheLongestGapAtAClosingBlockLessTheBlockTime(t *testing.T) {
	var blocks []cluster.Block
	for _, b := range []struct {
		ms, transfers int
		closes        bool
	}{
		{0, 0, false}, {500, 1, false}, {600, 1, false}, {700, 1, false},
		{800, 1, true}, {1050, 1, false}, {1150, 1, false}, // the gap after the closing block counts
		{1200, 0, true}, {1300, 0, false}, {1550, 1, false}, // and so does one across empty blocks
		{1650, 1, true}, // but not a change with nothing after it
	} {
		blocks = append(blocks, cluster.Block{At: time.UnixMilli(int64(b.ms)), Transfers: b.transfers, Closes: b.closes})
	}
	if p := pauseOf(blocks); p.BlockTime != 100 || !slices.Equal(p.Gaps, []float64{250, 400}) || p.Median != 150 || p.Max != 300 || p.InBlocks != 1.5 {
		t.Errorf("got %+v", p)
	}
}

func TestAProofOfWorkMeetsItsDifficulty(t *testing.T) {
	seed, owner := common.Hash{1}, common.Address{2}
	if got := ticket(seed, owner, solve(seed, owner, 12)); got[0] != 0 || got[1]>>4 != 0 {
		t.Errorf("the ticket is %x", got)
	}
}
