package proof

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Accounts proves accounts of one shard after a beacon block.
type Accounts struct {
	Tip     Tip
	Witness []byte
	// InFlight is every bundle of the tip's inbox, whole, so that no relay can be left out.
	InFlight []*relaytx.Bundle
}

// Account is an account as wallets see it.
type Account struct {
	Nonce    uint64
	Balance  coin.Amount // with InFlight
	InFlight coin.Amount // relays to it that are final and not yet applied
}

// Verify returns the accounts at some addresses, all of one shard, after the block of a trusted header.
func (p *Accounts) Verify(header *hashchain.Header, n shard.Count, addresses ...common.Address) ([]Account, error) {
	if len(addresses) == 0 {
		return nil, errors.New("no account was asked for")
	}
	id := n.Of(addresses[0])
	if err := p.Tip.Verify(header, id); err != nil {
		return nil, err
	}
	tree, err := statetree.FromWitness(p.Tip.Tip.StateRoot, p.Witness)
	if err != nil {
		return nil, err
	}
	credits, err := p.credits(id)
	if err != nil {
		return nil, err
	}
	accounts := make([]Account, len(addresses))
	for i, address := range addresses {
		// Any other shard's tree would show the account to be absent.
		if n.Of(address) != id {
			return nil, fmt.Errorf("account %v does not live in shard %d", address, id)
		}
		stored, err := tree.Get(address)
		if err != nil {
			return nil, err
		}
		accounts[i] = Account{stored.Nonce, stored.Balance.Plus(credits[address]), credits[address]}
	}
	return accounts, nil
}

func (p *Accounts) credits(id shard.ID) (map[common.Address]coin.Amount, error) {
	inbox := p.Tip.Tip.Inbox
	if len(p.InFlight) != len(inbox) {
		return nil, fmt.Errorf("%d bundles are in flight, and the proof has %d", len(inbox), len(p.InFlight))
	}
	credits := map[common.Address]coin.Amount{}
	for i, b := range p.InFlight {
		if !inbox[i:i+1].Proves(id, b) {
			return nil, fmt.Errorf("bundle %d is not the one in flight", i)
		}
		for _, r := range b.Relays {
			credits[r.To] = credits[r.To].Plus(r.Amount)
		}
	}
	return credits, nil
}
