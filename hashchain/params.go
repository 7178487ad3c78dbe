package hashchain

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// Params are the rules of an epoch: a protocol and its parameters. Genesis gives the first, and a [Plan] any others.
type Params struct {
	ChainID uint64 `json:"chain_id"`
	BaseFee uint64 `json:"base_fee"` // in wei per gas
	epoch.Rules

	// Seats is the expected size of an RBFT committee in protocol 1.
	Seats uint64 `json:"seats"`
	// RoundTime is how often a shard opens a further round while it has no final block.
	RoundTime epoch.Span `json:"round_time"`
	// CollectTime is how long the combining leader waits for shards that it knows to be at work.
	CollectTime epoch.Span `json:"collect_time"`

	// AllVoteLimit is the largest table in which every member votes in every step of Caravel.
	AllVoteLimit uint64 `json:"all_vote_limit"`
	// CaravelSeats is the expected size of each step's committee in a larger table.
	CaravelSeats uint64 `json:"caravel_seats"`
	// Lambda is Caravel's unit of time in index 1.
	Lambda epoch.Span `json:"lambda"`
	// Heartbeat is how often the beacon makes a block when there is no work.
	Heartbeat    epoch.Span `json:"heartbeat"`
	MaxClockSkew epoch.Span `json:"max_clock_skew"`

	// Protocol is the protocol's number. The first release had none, so 0 means 1: see [Params.Version].
	Protocol uint64 `json:"protocol,omitempty" rlp:"optional"`
	// Lead is by how many seats a shard certificate's signers must outnumber the rest, from protocol 2.
	Lead uint64 `json:"lead,omitempty" rlp:"optional"`
	// BlockTransactions is the most transactions in a tx block, from protocol 2: see [Params.BlockSize].
	BlockTransactions uint64 `json:"block_transactions,omitempty" rlp:"optional"`
	// Term is how many epochs a drawn storer serves, and an absent validator keeps its slots, from protocol 2.
	Term uint64 `json:"term,omitempty" rlp:"optional"`
}

// defaultLead gives a quarter of the stake a certificate of its own once in 10^19 rounds.
const defaultLead = 40

const (
	// firstBlockTransactions is protocol 1's block size, and the default.
	firstBlockTransactions = 2048
	// MaxBlockTransactions bounds [Params.BlockTransactions]. The largest block is still one write to the
	// database, and one message with its witness; and any block has room to credit its largest bundle.
	MaxBlockTransactions = 4096
)

// The default term is a day where stake unbonds for two weeks, and never so short that a restart outlasts it.
const (
	termsToUnbond  = 14
	minDefaultTerm = 4
	maxTerm        = 10_000
)

// BlockSize returns the most transactions in a tx block, under any protocol.
func (p *Params) BlockSize() int { return int(cmp.Or(p.BlockTransactions, firstBlockTransactions)) }

// Version returns the protocol's number.
func (p *Params) Version() uint64 { return max(p.Protocol, 1) }

// Under returns the parameters as they are under a protocol. One that it adds gets its default, which
// depends on nothing but the others, and one that it lacks is cleared.
func (p Params) Under(protocol uint64) Params {
	p.Protocol, p.Lead = protocol, cmp.Or(p.Lead, min(defaultLead, p.SharesPerShard))
	p.BlockTransactions = cmp.Or(p.BlockTransactions, firstBlockTransactions)
	p.Term = cmp.Or(p.Term, max(p.WithdrawalEpochs/termsToUnbond, minDefaultTerm))
	if protocol == 1 {
		p.Protocol, p.Lead, p.BlockTransactions, p.Term = 0, 0, 0, 0
	}
	return p
}

// Check names the first parameter that is out of range, and what is allowed.
func (p *Params) Check() error {
	const maxSafeChainID = 1<<52 - 1 // what JavaScript wallets can still double
	switch drawn := legacy.Of(p.Protocol).DrawnCommittees; {
	case drawn && p.Lead != 0:
		return errors.New("lead is a parameter of protocol 2, not of protocol 1")
	case !drawn && (p.Lead == 0 || p.Lead > p.SharesPerShard):
		return fmt.Errorf("lead is %d: it must be from 1 to shares_per_shard, %d", p.Lead, p.SharesPerShard)
	case p.Version() == 1 && p.BlockTransactions != 0:
		return errors.New("block_transactions is a parameter of protocol 2, not of protocol 1")
	case p.Version() > 1 && (p.BlockTransactions == 0 || p.BlockTransactions > MaxBlockTransactions):
		return fmt.Errorf("block_transactions is %d: it must be from 1 to %d", p.BlockTransactions, MaxBlockTransactions)
	case p.Version() == 1 && p.Term != 0:
		return errors.New("term is a parameter of protocol 2, not of protocol 1")
	case p.Version() > 1 && (p.Term < 2 || p.Term > maxTerm):
		return fmt.Errorf("term is %d: it must be from 2 to %d epochs", p.Term, maxTerm)
	}
	for _, r := range []struct {
		key              string
		value, low, high uint64
	}{
		{"protocol", p.Version(), 1, legacy.Latest},
		{"chain_id", p.ChainID, 1, maxSafeChainID},
		{"base_fee", p.BaseFee, 1, math.MaxInt64},
		{"shards", uint64(p.Shards), uint64(shard.MinCount), uint64(shard.MaxCount)},
		{"min_storers", p.MinStorers, 1, epoch.MaxValidators},
		{"seats", p.Seats, 4, 1000},
		{"shares_per_shard", p.SharesPerShard, 2 * p.Seats, 10_000},
		{"min_epoch_blocks", p.MinEpochBlocks, 2, 1_000_000},
		{"key_epochs", p.KeyEpochs, 8, keyevolve.MaxEpochs},
		{"withdrawal_epochs", p.WithdrawalEpochs, 2, 10_000},
		{"slash_percent", p.SlashPercent, 1, 100},
		{"all_vote_limit", p.AllVoteLimit, 0, epoch.MaxValidators},
		{"caravel_seats", p.CaravelSeats, 1000, 10_000},
	} {
		if r.value < r.low || r.value > r.high {
			return fmt.Errorf("%s is %d: it must be from %d to %d", r.key, r.value, r.low, r.high)
		}
	}
	for _, r := range []struct {
		key       string
		value     epoch.Span
		low, high time.Duration
	}{
		{"epoch_time", p.EpochTime, time.Second, maxEpochTime},
		{"round_time", p.RoundTime, 100 * time.Millisecond, 10 * time.Minute},
		{"collect_time", p.CollectTime, 0, p.RoundTime.Duration() / 2},
		{"lambda", p.Lambda, 10 * time.Millisecond, time.Minute},
		{"heartbeat", p.Heartbeat, 50 * time.Millisecond, p.EpochTime.Duration()},
		{"max_clock_skew", p.MaxClockSkew, time.Millisecond, p.RoundTime.Duration()},
	} {
		if r.value < epoch.SpanOf(r.low) || r.value > epoch.SpanOf(r.high) {
			return fmt.Errorf("%s is %v: it must be from %v to %v", r.key, r.value.Duration(), r.low, r.high)
		}
	}
	if p.MinStake.Cmp(coin.Coins(1)) < 0 {
		return fmt.Errorf("min_stake is %v wei: it must be at least one coin, %v wei", p.MinStake, coin.Coins(1))
	}
	if p.Version() == 1 {
		return nil // the first release took such a genesis
	}
	return p.checkIdleEpoch()
}

const maxEpochTime = 30 * 24 * time.Hour

// checkIdleEpoch refuses epochs that all but never close. Only a closing block adopts a plan, so nothing could undo them.
func (p *Params) checkIdleEpoch() error {
	if idle := p.Heartbeat * epoch.Span(p.MinEpochBlocks); idle > epoch.SpanOf(maxEpochTime) {
		return fmt.Errorf("min_epoch_blocks heartbeats take %d hours: an idle epoch must close within %v", idle/epoch.SpanOf(time.Hour), maxEpochTime)
	}
	return nil
}
