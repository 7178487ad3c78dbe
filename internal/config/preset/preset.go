// Package preset has ready-made genesis parameters.
package preset

import (
	"fmt"
	"strings"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
)

// The presets' names.
const (
	Dev   = "dev"   // for one machine, with the well-known accounts funded
	WAN   = "wan"   // for the internet
	Paper = "paper" // dev, on protocol 1, with the paper's unsafe committees
)

// Names lists the presets.
var Names = []string{Dev, WAN, Paper}

// KeyEpochs is the number of epochs that a key root covers, in every preset.
const KeyEpochs = 1024

// Stake is what each validator of a generated genesis stakes.
var Stake = coin.Coins(1_000_000)

// Genesis returns a preset's genesis, which still lacks its time and its validators.
func Genesis(name string) (*hashchain.Genesis, error) {
	const second, minute, hour = epoch.Span(1000), epoch.Span(60_000), epoch.Span(3_600_000)
	g := &hashchain.Genesis{Pool: coin.Coins(100_000_000), Params: hashchain.Params{
		ChainID: 1337, BaseFee: 1_000_000_000,
		Rules: epoch.Rules{
			Shards: 4, MinStorers: 3, SharesPerShard: 600, EpochTime: minute, MinEpochBlocks: 3, KeyEpochs: KeyEpochs,
			MinStake: coin.Coins(1000), WithdrawalEpochs: 3, SlashPercent: 10, Subsidy: coin.Coins(100),
		},
		Seats: 150, RoundTime: second, CollectTime: 2 * second / 5,
		AllVoteLimit: 4000, CaravelSeats: 4000, Lambda: second / 4, Heartbeat: second, MaxClockSkew: second / 2,
	}}
	g.Params = g.Params.Under(legacy.Latest)
	switch p := &g.Params; name {
	case WAN:
		p.ChainID, p.EpochTime, p.MinEpochBlocks, p.WithdrawalEpochs = 73370, hour, 8, 14*24
		p.Term = 24
		p.RoundTime, p.CollectTime, p.Lambda, p.Heartbeat, p.MaxClockSkew = 4*second, second, second, 30*second, 2*second
		return g, nil
	case Paper:
		*p = p.Under(1)
		p.SharesPerShard, p.Seats = 150, 16
	case Dev:
	default:
		return nil, fmt.Errorf("there is no preset %.40q: it must be one of %s", name, strings.Join(Names, ", "))
	}
	for i := range DevAccounts {
		g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: DevAddress(i), Balance: coin.Coins(1_000_000_000)})
	}
	return g, nil
}

// SetEpochTime changes the length of an epoch, and quickens the heartbeat if an idle network
// would otherwise not make enough blocks to close one on time.
func SetEpochTime(p *hashchain.Params, d time.Duration) {
	p.EpochTime = epoch.SpanOf(d)
	p.Heartbeat = min(p.Heartbeat, p.EpochTime/epoch.Span(p.MinEpochBlocks+2))
}
