package traffic

import (
	"crypto/ecdsa"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

const (
	minAccounts = 48

	// A transfer moves from 1 to maxUnits units: at most a coin.
	unitWei  = 1e15
	maxUnits = 1000
)

type account struct {
	index   int
	key     *ecdsa.PrivateKey
	address common.Address

	final bulk.State
	next  uint64    // never below final.Nonce
	moved time.Time // when a transfer last became final, or none was waiting
}

// accountsFor returns the same accounts each time: equally many in every creation shard, dealt in turn.
func accountsFor(n shard.Count) []*account {
	shards := n.Creation()
	each := (minAccounts + shards - 1) / shards
	accounts, dealt := make([]*account, each*shards), make([]int, shards)
	for draw, missing := 0, len(accounts); missing > 0; draw++ {
		key, err := crypto.ToECDSA(crypto.Keccak256(fmt.Appendf(nil, "dbscp traffic %d", draw)))
		if err != nil {
			continue // the hash is not below the curve's order
		}
		address := crypto.PubkeyToAddress(key.PublicKey)
		if id := int(n.Of(address)); dealt[id] < each {
			i := dealt[id]*shards + id
			accounts[i] = &account{index: i, key: key, address: address}
			dealt[id]++
			missing--
		}
	}
	return accounts
}

func addressesOf(accounts []*account) []common.Address {
	addresses := make([]common.Address, len(accounts))
	for i, a := range accounts {
		addresses[i] = a.address
	}
	return addresses
}

// update takes the account's final bulk.State, and goes back to it if its transfers seem lost.
func (a *account) update(final bulk.State, now time.Time) {
	switch {
	case final.Nonce >= a.next:
		a.next, a.moved = final.Nonce, now
	case final.Nonce > a.final.Nonce:
		a.moved = now
	case now.Sub(a.moved) > patience:
		a.next, a.moved = final.Nonce, now
	}
	a.final = final
}

// nextTransfer signs a transfer to one of the other accounts.
func (a *account) nextTransfer(rules transfer.Rules, all []*account) []byte {
	nonce := a.next
	a.next++
	chance := rand.New(rand.NewPCG(uint64(a.index), nonce))
	to := all[(a.index+1+chance.IntN(len(all)-1))%len(all)]
	return rules.Sign(a.key, nonce, to.address, coin.Wei((1+chance.Uint64N(maxUnits))*unitWei), nil)
}
