package epoch

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
)

// StakingAddress receives operations. It is no account, and never has a balance.
var StakingAddress = common.HexToAddress("0x0000000000000000000000000000000000005374")

const (
	// MaxOperationBytes bounds the data of a transaction to [StakingAddress].
	MaxOperationBytes = 512
	// maxNameBytes bounds a validator's name.
	maxNameBytes = 64
)

// Operation is what a transaction to [StakingAddress] asks for its sender's validator: one of
// [*Create], [*Update], [*Deposit], [*Withdraw], [*ChangeStatus] and [*Settle].
type Operation interface {
	code() uint64
	apply(r *Registry, c *call) error
}

// Profile is what an operator says about its validator.
type Profile struct {
	Name string
	Role Role
	Peer link.Peer
	// Consent is the node's agreement to run this validator, from [Consent].
	Consent [ed25519.SignatureSize]byte
}

// Create registers a validator, staking the transaction's value.
type Create Profile

// Update replaces the validator's profile.
type Update Profile

// Deposit adds the transaction's value to the stake.
type Deposit struct{}

// Withdraw unbonds stake: all of it, or a part that leaves at least min_stake.
type Withdraw struct{ Amount coin.Amount }

// ChangeStatus takes the validator offline, or brings it back.
type ChangeStatus struct{ Online bool }

// Settle pays the validator's rewards to its operator.
type Settle struct{}

func (*Create) code() uint64       { return 1 }
func (*Update) code() uint64       { return 2 }
func (*Deposit) code() uint64      { return 3 }
func (*Withdraw) code() uint64     { return 4 }
func (*ChangeStatus) code() uint64 { return 5 }
func (*Settle) code() uint64       { return 6 }

const operationTag = "staking"

type envelope struct {
	Tag     string
	Code    uint64
	Message rlp.RawValue
}

// EncodeOperation returns the transaction data for an operation: RLP("staking", code, message).
func EncodeOperation(op Operation) []byte {
	return codec.Encode(envelope{operationTag, op.code(), codec.Encode(op)})
}

// DecodeOperation is the inverse of [EncodeOperation].
func DecodeOperation(data []byte) (Operation, error) {
	e, err := codec.Decode[envelope](data)
	if err != nil || e.Tag != operationTag || len(data) > MaxOperationBytes {
		return nil, errors.New(`a transaction to the staking address needs the data RLP("staking", code, message)`)
	}
	for _, op := range []Operation{new(Create), new(Update), new(Deposit), new(Withdraw), new(ChangeStatus), new(Settle)} {
		if op.code() != e.Code {
			continue
		}
		if rlp.DecodeBytes(e.Message, op) != nil {
			return nil, fmt.Errorf("the message of staking operation %d is malformed", e.Code)
		}
		return op, nil
	}
	return nil, fmt.Errorf("there is no staking operation %d: the codes are 1 to 6", e.Code)
}

// Consent signs a node's agreement to run the operator's validator on one network.
// Without it, anyone could register a validator under another's network key.
func Consent(node ed25519.PrivateKey, genesis common.Hash, operator common.Address) [ed25519.SignatureSize]byte {
	return [ed25519.SignatureSize]byte(ed25519.Sign(node, codec.Statement("consent", genesis, operator)))
}

func (p *Profile) check(genesis common.Hash, operator common.Address) error {
	if p.Role > House {
		return errors.New("the role must be 0 (senate) or 1 (house)")
	}
	if !ed25519.Verify(p.Peer[:], codec.Statement("consent", genesis, operator), p.Consent[:]) {
		return errors.New("the node's consent is not for this operator on this network")
	}
	return CheckName(p.Name)
}

// CheckName reports why a validator may not have a name.
func CheckName(name string) error {
	// Control characters are fixed by Unicode for good, so every release agrees on them.
	if len(name) > maxNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("a name must be at most %d bytes of UTF-8, with no control characters", maxNameBytes)
	}
	return nil
}
