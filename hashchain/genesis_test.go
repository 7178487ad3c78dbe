package hashchain_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestABadGenesisIsRefusedByTheNameOfWhatIsWrong(t *testing.T) {
	good := chaintest.Genesis(2, shards)
	accepted(t, good.Check())
	most := coin.FromBytes32([32]byte(slices.Repeat([]byte{0xff}, 32)))
	type genesis = hashchain.Genesis
	for _, c := range []struct {
		reason string
		alter  func(*genesis)
	}{
		{"chain_id", func(g *genesis) { g.Params.ChainID = 0 }},
		{"base_fee", func(g *genesis) { g.Params.BaseFee = 0 }},
		{"shards is 1", func(g *genesis) { g.Params.Shards = 1 }},
		{"shards is 257", func(g *genesis) { g.Params.Shards = 257 }},
		{"min_storers", func(g *genesis) { g.Params.MinStorers = 0 }},
		{"seats", func(g *genesis) { g.Params.Seats = math.MaxUint64 }},
		{"shares_per_shard", func(g *genesis) { g.Params.SharesPerShard = 299 }},
		{"min_epoch_blocks", func(g *genesis) { g.Params.MinEpochBlocks = 1 }},
		{"an idle epoch must close", func(g *genesis) {
			g.Params = g.Params.Under(2)
			g.Params.MinEpochBlocks, g.Params.Heartbeat = 1_000_000, g.Params.EpochTime
		}},
		{"key_epochs", func(g *genesis) { g.Params.KeyEpochs = 7 }},
		{"withdrawal_epochs", func(g *genesis) { g.Params.WithdrawalEpochs = 1 }},
		{"slash_percent", func(g *genesis) { g.Params.SlashPercent = 101 }},
		{"all_vote_limit", func(g *genesis) { g.Params.AllVoteLimit = 10_001 }},
		{"caravel_seats", func(g *genesis) { g.Params.CaravelSeats = 999 }},
		{"epoch_time", func(g *genesis) { g.Params.EpochTime = math.MaxUint64 }},
		{"round_time", func(g *genesis) { g.Params.RoundTime = 0 }},
		{"collect_time", func(g *genesis) { g.Params.CollectTime = g.Params.RoundTime }},
		{"lambda", func(g *genesis) { g.Params.Lambda = 0 }},
		{"heartbeat", func(g *genesis) { g.Params.Heartbeat = g.Params.EpochTime + 1 }},
		{"max_clock_skew", func(g *genesis) { g.Params.MaxClockSkew = 0 }},
		{"min_stake", func(g *genesis) { g.Params.MinStake = coin.Wei(1) }},
		{"time is too far", func(g *genesis) { g.Time = math.MaxUint64 }},
		{"validators has 0", func(g *genesis) { g.Validators = nil }},
		{"its address is listed twice", func(g *genesis) { g.Validators[1].Address = g.Validators[0].Address }},
		{"its peer is listed twice", func(g *genesis) { g.Validators[1].Peer = g.Validators[0].Peer }},
		{"cannot be an operator", func(g *genesis) { g.Validators[0].Address = epoch.StakingAddress }},
		{"at least min_stake", func(g *genesis) { g.Validators[0].Stake = coin.Coins(99) }},
		{"keys must start", func(g *genesis) { g.Validators[0].Keys.First = 1 }},
		{"a name must", func(g *genesis) { g.Validators[0].Name = "\x1b[2J" }},
		{": it is listed twice", func(g *genesis) { g.Accounts[1] = g.Accounts[0] }},
		{": it has no balance", func(g *genesis) { g.Accounts[0].Balance = coin.Amount{} }},
		{"cannot be funded", func(g *genesis) { g.Accounts[0].Address = epoch.StakingAddress }},
		{"add up to more", func(g *genesis) { g.Pool = coin.Coins(1 << 56) }},
		{"add up to more", func(g *genesis) { g.Accounts[0].Balance = most }},
	} {
		g := copyOf(t, good)
		c.alter(g)
		refused(t, "genesis", g.Check(), c.reason)
	}
}

func TestTheGenesisHashDependsOnContentsAndNotOnOrder(t *testing.T) {
	g := chaintest.Genesis(4, shards)
	text, err := json.Marshal(g)
	accepted(t, err)
	var other hashchain.Genesis
	accepted(t, json.Unmarshal(text, &other))
	slices.Reverse(other.Validators)
	slices.Reverse(other.Accounts)
	start := func(g *hashchain.Genesis) *hashchain.State { return hashchain.NewChain(g, sig.Real).Start(g) }
	if other.Hash() != g.Hash() || start(&other).HeadHash() != start(g).HeadHash() {
		t.Error("the order changes the network")
	}
	if other.Params.SlashPercent++; other.Hash() == g.Hash() {
		t.Error("the hash does not cover the rules")
	}
}

func TestTheSmallestAndLargestStakesBothMakeBlocks(t *testing.T) {
	for _, stake := range []uint64{1, 1 << 55} {
		g := chaintest.Genesis(1, shards)
		g.Params.MinStake, g.Validators[0].Stake = coin.Coins(1), coin.Coins(stake)
		n := chaintest.New(g)
		n.Commit(send(n, 0, 1))
		n.CloseEpoch()
		if supply, _ := g.Supply(); n.State.Tips[1].Height != 1 || n.Supply() != supply {
			t.Errorf("with %d coins at stake: height %d, supply %v of %v", stake, n.State.Tips[1].Height, n.Supply(), supply)
		}
	}
}
