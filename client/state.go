package client

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
)

// A saved state is stateMagic, one byte of format, the RLP of a saved, and the SHA-256 of all that.
const (
	stateMagic = "dbscp light client\n"
	// A state keeps the first format, which the first release reads, until its network adopts a plan.
	firstFormat, stateFormat = 1, 2
)

type saved struct {
	Genesis common.Hash
	Root    root
}

var errDamaged = errors.New("the saved state is damaged: discard it, and start from a checkpoint or the genesis file")

// Save returns where the client has got to, for [Config.State]. It holds no secret, but whoever can
// change it chooses what the client believes.
func (c *Client) Save() []byte {
	r := c.root.Load()
	data := append([]byte(stateMagic), r.format())
	data = append(data, codec.Encode(saved{c.chain.Genesis, *r})...)
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

func (r *root) format() byte {
	if len(r.Upgrades) == 0 && r.Head.Upgrades == nil {
		return firstFormat
	}
	return stateFormat
}

func (c *Client) load(data []byte) (*root, error) {
	rest, ours := bytes.CutPrefix(data, []byte(stateMagic))
	switch {
	case !ours:
		return nil, errors.New("the saved state is not a light client's: check that it is the right file")
	case len(rest) > 0 && rest[0] > stateFormat:
		return nil, fmt.Errorf("the saved state has format %d, and this client reads format %d: install a newer one", rest[0], stateFormat)
	case len(rest) <= sha256.Size || rest[0] < firstFormat:
		return nil, errDamaged
	}
	if end := len(data) - sha256.Size; sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return nil, errDamaged
	}
	s, err := codec.Decode[saved](rest[1 : len(rest)-sha256.Size])
	switch {
	case err != nil:
		return nil, errDamaged
	case s.Genesis != c.chain.Genesis:
		return nil, fmt.Errorf("the saved state is of another network, whose genesis is %v, not %v: keep one state for each", s.Genesis, c.chain.Genesis)
	case rest[0] != s.Root.format() || len(s.Root.Landmarks) == 0 || !c.possible(s.Root.Epoch.Table):
		return nil, errDamaged
	}
	chain, err := c.chain.With(s.Root.Upgrades)
	if err != nil {
		return nil, fmt.Errorf("the saved state: %w", err)
	}
	s.Root.chain = chain.In(s.Root.Epoch.Number)
	return &s.Root, nil
}
