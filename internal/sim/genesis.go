package sim

import (
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
)

const (
	operatorCoins = 10 * evenStake
	accountCoins  = 1_000_000
	poolCoins     = 40 // so that the subsidy runs out in some runs
)

// found makes a shape's genesis and its machines, with the validators' secrets on their disks.
func (r *run) found(s shape) {
	if s.adversaries > 0 && len(s.stakes) == 4 {
		s.stakes[0] = slices.Min(s.stakes) * 95 / 100 // or nobody would be under a quarter
		s.stakes[0] = max(s.stakes[0], minStake)
	}
	s.params = s.params.Under(s.params.Version())
	r.shape, r.trace.heading = s, fmt.Sprintf("seed %d: %v", r.seed, &s)
	r.stamp("%s", r.trace.heading)
	scheme := world.StandIn()
	if s.realKeys {
		scheme = sig.Real
	}
	g := &hashchain.Genesis{Time: epoch.TimeOf(world.Start), Params: s.params, Pool: coin.Coins(poolCoins)}
	fund := func(coins uint64) *account {
		a := r.newAccount(coins)
		if coins > 0 {
			g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: a.address, Balance: coin.Coins(coins)})
		}
		return a
	}
	for i, stake := range s.stakes {
		m := r.addMember(r.newKey())
		m.operator = fund(operatorCoins)
		// Sybils would be the only storers of a shard in which too few others live.
		for s.sybils > 0 && int(s.params.Shards.Of(m.operator.address)) != i%s.params.Shards.Creation() {
			m.operator = fund(operatorCoins)
		}
		secret := keyevolve.Generate(scheme, r.newSeed(), 0, s.params.KeyEpochs)
		g.Validators = append(g.Validators, hashchain.GenesisValidator{Address: m.operator.address, Stake: coin.Coins(stake), Peer: m.Peer, Keys: secret.Root()})
		keys, err := keychain.Open(m.Disk.Disk().Secret, scheme)
		r.must(err)
		r.must(keys.Add(secret))
	}
	r.enlist(g, g.Validators[0].Keys)
	for range s.fullNodes {
		r.addMember(r.newKey()).follow = r.someShards()
	}
	for range s.newcomers {
		r.wallets.spare = append(r.wallets.spare, fund(operatorCoins))
	}
	for range s.squatters {
		r.wallets.squatters = append(r.wallets.squatters, fund(minStake+1))
	}
	for i := range s.accounts {
		// Every third account can spend only what it has been sent.
		r.wallets.users = append(r.wallets.users, fund(accountCoins*uint64(min((i+1)%3, 1))))
	}
	r.must(g.Check())
	r.genesis, r.chain = g, hashchain.NewChain(g, scheme)
	r.openAudit()
}

func (r *run) newSeed() (seed [32]byte) {
	_, _ = r.Read(seed[:]) // never fails
	return seed
}
