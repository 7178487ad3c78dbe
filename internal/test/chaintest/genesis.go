package chaintest

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/shard"
)

// What [Genesis] hands out.
const (
	Stake     = 1000   // coins, for each validator
	Balance   = 10_000 // coins, for each operator and each funded account
	Funded    = 2      // accounts in each creation shard
	KeyEpochs = 16
)

// Genesis returns a valid genesis, the same for the same arguments. Its parameters, stakes and
// accounts may be changed before it is given to [New].
func Genesis(validators int, shards shard.Count) *hashchain.Genesis {
	g := &hashchain.Genesis{
		Time: 1_700_000_000_000,
		Pool: coin.Coins(1000),
		Params: hashchain.Params{
			ChainID: 1337, BaseFee: 1_000_000_000, Seats: 150, RoundTime: 1000, CollectTime: 50,
			AllVoteLimit: 4000, CaravelSeats: 1000, Lambda: 100, Heartbeat: 1000, MaxClockSkew: 500,
			Rules: epoch.Rules{
				Shards: shards, MinStorers: 3, SharesPerShard: 600, EpochTime: 60_000, MinEpochBlocks: 2,
				KeyEpochs: KeyEpochs, MinStake: coin.Coins(100), WithdrawalEpochs: 2, SlashPercent: 10, Subsidy: coin.Coins(10),
			},
		},
	}
	fund := func(key *ecdsa.PrivateKey) {
		g.Accounts = append(g.Accounts, hashchain.GenesisAccount{Address: Address(key), Balance: coin.Coins(Balance)})
	}
	for i := range validators {
		g.Validators = append(g.Validators, hashchain.GenesisValidator{
			Address: Address(Operator(i)), Name: fmt.Sprint("validator ", i), Stake: coin.Coins(Stake),
			Peer: Peer(i), Keys: Secret(i, 0).Root(),
		})
		fund(Operator(i))
	}
	for id := range shards.Creation() {
		for i := range Funded {
			fund(Account(shards, shard.ID(id), i))
		}
	}
	return g
}

// Account returns the key of the i'th account of a creation shard. The first [Funded] have a balance.
func Account(n shard.Count, id shard.ID, i int) *ecdsa.PrivateKey {
	for try := 0; ; try++ {
		if key := accountKey(seed("account", id, i, try)); n.Of(Address(key)) == id {
			return key
		}
	}
}

// Address returns a key's account.
func Address(key *ecdsa.PrivateKey) common.Address { return crypto.PubkeyToAddress(key.PublicKey) }

// Operator returns the key of the i'th validator's account. Tables are in order of address, not of i.
func Operator(i int) *ecdsa.PrivateKey { return accountKey(seed("operator", i)) }

// Node returns the i'th validator's network key.
func Node(i int) ed25519.PrivateKey { return ed25519.NewKeyFromSeed(new(seed("node", i))[:]) }

// Peer returns the public half of [Node].
func Peer(i int) link.Peer { return link.Peer(Node(i).Public().(ed25519.PublicKey)) }

// Secret returns the i'th validator's evolving keys for the [KeyEpochs] epochs from first.
func Secret(i int, first epoch.Number) *keyevolve.Secret {
	return keyevolve.Generate(sig.Real, seed("keys", i, first), first, KeyEpochs)
}

func accountKey(seed [32]byte) *ecdsa.PrivateKey { return must(crypto.ToECDSA(seed[:])) }

func seed(parts ...any) [32]byte { return sha256.Sum256(fmt.Appendln(nil, parts...)) }
