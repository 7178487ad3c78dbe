package epoch

import (
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/shard"
)

// Rules are the parameters that shape tables and staking.
type Rules struct {
	Shards         shard.Count `json:"shards"`
	MinStorers     uint64      `json:"min_storers"`
	SharesPerShard uint64      `json:"shares_per_shard"`
	EpochTime      Span        `json:"epoch_time"`
	MinEpochBlocks uint64      `json:"min_epoch_blocks"`
	// KeyEpochs is the number of epochs that a node's key root covers.
	KeyEpochs uint64 `json:"key_epochs"`

	MinStake coin.Amount `json:"min_stake"`
	// WithdrawalEpochs is the number of whole epochs for which withdrawn stake waits.
	WithdrawalEpochs uint64 `json:"withdrawal_epochs"`
	SlashPercent     uint64 `json:"slash_percent"`
	// Subsidy is paid from the genesis pool at the close of each epoch, while that lasts.
	Subsidy coin.Amount `json:"subsidy"`
}

// lead is how far ahead tables are frozen: the block that closes e freezes the table of e+lead.
const lead = 2

// EvidenceCounts reports whether an offence in one epoch can still be punished in another.
// Stake withdrawn in e votes until e+1 and is paid at the close of e+WithdrawalEpochs.
func (r *Rules) EvidenceCounts(offence, now Number) bool {
	return offence <= now && uint64(now-offence) < r.WithdrawalEpochs
}
