package transfer

import (
	"crypto/ecdsa"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/rlp"
	"github.com/holiman/uint256"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// In type 0, v is the parity plus one of these; EIP-155 adds twice the chain id too.
const (
	unprotectedV = 27
	protectedV   = 35
)

var (
	curveOrder = uint256.MustFromBig(crypto.S256().Params().N)
	// maxS leaves one of the two values of s that fit a signature (EIP-2).
	maxS = new(uint256.Int).Rsh(curveOrder, 1)
)

// Tx is a transfer whose sender is proved. Its hint is correct, if it has one.
type Tx struct {
	*Parsed
	From common.Address
	Hint Hint
}

// signature is an ECDSA signature whose numbers are in range, and what it signs.
type signature struct {
	r, s    [32]byte
	parity  byte // of the nonce point's y
	kind    byte
	chainID uint64
	signed  []byte
}

// signatureOn returns e's signature if it is in range and meant for the chain.
func (e *envelope) signatureOn(chainID uint64) (signature, error) {
	named, parity := e.chainID, e.v
	if e.kind == types.LegacyTxType {
		if e.v.Eq(uint256.NewInt(unprotectedV)) || e.v.Eq(uint256.NewInt(unprotectedV+1)) {
			return signature{}, ErrUnprotected
		}
		if e.v.LtUint64(protectedV) {
			return signature{}, fmt.Errorf("%w: v is %d", ErrSignature, e.v.Uint64())
		}
		named.SubUint64(&e.v, protectedV)
		parity.SetUint64(named.Uint64() & 1)
		named.Rsh(&named, 1)
	}
	switch {
	case !named.Eq(uint256.NewInt(chainID)):
		return signature{}, fmt.Errorf("%w: have %s want %d", ErrChainID, named.Dec(), chainID)
	case parity.GtUint64(1), e.r.IsZero(), !e.r.Lt(curveOrder), e.s.IsZero(), e.s.Gt(maxS):
		return signature{}, ErrSignature
	}
	return signature{
		r: e.r.Bytes32(), s: e.s.Bytes32(), parity: byte(parity.Uint64()),
		kind: e.kind, chainID: chainID, signed: e.signed,
	}, nil
}

// digest returns the hash that was signed. The encoding is canonical, so the signed fields are
// hashed where they lie, under a new list header.
func (s *signature) digest() common.Hash {
	var scratch [16]byte
	head, tail := scratch[:0:4], scratch[4:4]
	if s.kind == types.LegacyTxType {
		tail = append(rlp.AppendUint64(tail, s.chainID), rlp.EmptyString[0], rlp.EmptyString[0])
	} else {
		head = append(head, s.kind)
	}
	return crypto.Keccak256Hash(appendListHeader(head, len(s.signed)+len(tail)), s.signed, tail)
}

// appendListHeader writes RLP's header for a list of under 64 KiB, which [MaxBytes] ensures.
func appendListHeader(b []byte, size int) []byte {
	switch {
	case size < 56:
		return append(b, 0xc0+byte(size))
	case size < 256:
		return append(b, 0xf8, byte(size))
	default:
		return append(b, 0xf9, byte(size>>8), byte(size))
	}
}

// recoverKey returns the coordinates of the public key that signed digest.
func (s *signature) recoverKey(digest common.Hash) ([]byte, error) {
	compact := make([]byte, 0, crypto.SignatureLength)
	compact = append(append(append(compact, s.r[:]...), s.s[:]...), s.parity)
	key, err := crypto.Ecrecover(digest[:], compact)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSignature, err)
	}
	return key[1:], nil
}

// Recover finds p's sender, and the hint that lets others check it in a batch.
func (p *Parsed) Recover() (*Tx, error) {
	key, err := p.signature.recoverKey(p.signature.digest())
	if err != nil {
		return nil, err
	}
	return p.sentBy(newHint(key, &p.signature)), nil
}

func (p *Parsed) sentBy(proved Hint) *Tx {
	keyHash := crypto.Keccak256Hash(proved.key())
	return &Tx{Parsed: p, From: common.BytesToAddress(keyHash[:]), Hint: proved}
}

// Sign returns the cheapest transfer of type 2: exactly its intrinsic gas, at the base fee, with
// no tip. It panics if key is not a secp256k1 key.
func (r Rules) Sign(key *ecdsa.PrivateKey, nonce uint64, to common.Address, value coin.Amount, data []byte) []byte {
	chainID := new(big.Int).SetUint64(r.ChainID)
	raw, err := types.MustSignNewTx(key, types.NewLondonSigner(chainID), &types.DynamicFeeTx{
		ChainID: chainID, Nonce: nonce, To: &to, Value: value.Big(), Data: data,
		Gas: IntrinsicGas(data, nil), GasFeeCap: new(big.Int).SetUint64(r.BaseFee),
	}).MarshalBinary()
	if err != nil {
		panic(fmt.Sprintf("transfer: encoding a signed transfer: %v", err))
	}
	return raw
}
