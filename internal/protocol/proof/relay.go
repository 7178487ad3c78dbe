package proof

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/relaytx"
)

// Relay proves that a final transaction sent a relay to another shard, or to the beacon.
type Relay struct {
	SubChain SubChain
	Proof    relaytx.Proof // has the relay and its destination
}

// Verify checks the relay of the transaction with a hash, in the block of a trusted header.
// It returns the position that the destination's cursor must reach.
func (p *Relay) Verify(header *hashchain.Header, hash common.Hash) (relaytx.Position, error) {
	if err := p.SubChain.Verify(header); err != nil {
		return relaytx.Position{}, err
	}
	if p.Proof.Relay.Tx != hash {
		return relaytx.Position{}, fmt.Errorf("the relay is of transaction %v, not %v", p.Proof.Relay.Tx, hash)
	}
	for _, b := range p.SubChain.Blocks {
		if b.Shard == p.Proof.Source && p.Proof.Holds(b.RelayRoot) {
			return relaytx.Position{Height: header.Height, Source: b.Shard}, nil
		}
	}
	return relaytx.Position{}, errors.New("the relay is not in its source's block")
}
