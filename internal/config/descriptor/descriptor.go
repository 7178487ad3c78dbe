// Package descriptor builds a genesis from what each operator publishes about its validator.
// A descriptor holds no secret, and the same descriptors always make the same genesis.
package descriptor

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/netip"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/config/strictjson"
	"github.com/dbscp/dbscp/internal/config/usertext"
	"github.com/dbscp/dbscp/internal/p2p"
)

const (
	format   = 1
	maxBytes = 64 << 10
)

// Descriptor is one validator of a network that is yet to start.
type Descriptor struct {
	Format uint64 `json:"format"`
	hashchain.GenesisValidator
	Endpoint netip.AddrPort `json:"endpoint"` // where the others can dial its node
	Time     epoch.Time     `json:"time"`     // when it was made
	// Signature is by the node's key, which is Peer, so nobody can change the rest or list another's node.
	Signature hexutil.Bytes `json:"signature"`
}

// New returns the signed descriptor of the validator that the node with this key will run.
func New(node ed25519.PrivateKey, v hashchain.GenesisValidator, endpoint netip.AddrPort, now epoch.Time) *Descriptor {
	v.Peer = link.Peer(node.Public().(ed25519.PublicKey))
	v.Name = strictjson.Tidy(v.Name) // as it will be read
	d := &Descriptor{Format: format, GenesisValidator: v, Endpoint: endpoint, Time: now}
	d.Signature = ed25519.Sign(node, d.statement())
	return d
}

// statement covers values and not their spelling. There is no genesis yet to bind it to.
func (d *Descriptor) statement() []byte {
	return codec.Statement("descriptor", common.Hash{}, []any{d.Format, &d.GenesisValidator, d.Endpoint.String(), d.Time})
}

// CheckEndpoint reports why other nodes could not dial an address. The port after it is for HTTP.
func CheckEndpoint(at netip.AddrPort) error {
	if ip := at.Addr(); !at.IsValid() || ip.IsUnspecified() || ip.IsMulticast() || at.Port() == 0 || at.Port() == math.MaxUint16 {
		return errors.New("it must be an IP address that the other nodes can reach, and a port from 1 to 65534, such as 192.0.2.7:26600")
	}
	return nil
}

// Multiaddr returns the address of the validator's node.
func (d *Descriptor) Multiaddr() string { return p2p.Address(d.Peer, d.Endpoint) }

// Encode returns the text of a descriptor file.
func (d *Descriptor) Encode() []byte {
	data, _ := json.MarshalIndent(d, "", "  ") // every field has an encoding
	return append(data, '\n')
}

// Read reads and checks a descriptor file, however an editor has saved it.
func Read(path string) (*Descriptor, error) {
	data, err := usertext.ReadFile(path, maxBytes)
	if err != nil {
		return nil, err
	}
	d, err := Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return d, nil
}

// Parse reads and checks what [Descriptor.Encode] returns.
func Parse(data []byte) (*Descriptor, error) {
	d := new(Descriptor)
	if err := strictjson.DecodeFormat(data, d, format); err != nil {
		return nil, err
	}
	if !ed25519.Verify(d.Peer[:], d.statement(), d.Signature) {
		return nil, errors.New("the signature does not match, so a value was changed: ask its operator to run dbscp genesis describe again")
	}
	if err := CheckEndpoint(d.Endpoint); err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}
	return d, nil
}
