package transfer

import (
	"errors"
	"fmt"
	"math"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/base/coin"
)

const (
	// MaxBytes bounds a whole encoded transfer.
	MaxBytes = 8 << 10
	// MaxMemoBytes bounds a transfer's data.
	MaxMemoBytes = 4 << 10
)

// Wallets match these texts, so they are go-ethereum's wherever it has the same refusal.
var (
	ErrMalformed      = errors.New("malformed transaction")
	ErrOversized      = errors.New("oversized data")
	ErrType           = errors.New("transaction type not supported")
	ErrUnprotected    = errors.New("only replay-protected (EIP-155) transactions allowed over RPC")
	ErrChainID        = errors.New("invalid chain id for signer")
	ErrCreation       = errors.New("contract creation is not supported")
	ErrSignature      = errors.New("invalid transaction v, r, s values")
	ErrNonceMax       = errors.New("nonce has max value")
	ErrIntrinsicGas   = errors.New("intrinsic gas too low")
	ErrTipAboveFeeCap = errors.New("max priority fee per gas higher than max fee per gas")
	ErrFeeCapTooLow   = errors.New("max fee per gas less than block base fee")
	ErrFunds          = errors.New("insufficient funds for gas * price + value")
)

// Rules are the parameters of an epoch that decide whether a transfer is valid.
type Rules struct{ ChainID, BaseFee uint64 }

// Parsed is a transfer that passed every stateless check but its signature's. It is immutable.
type Parsed struct {
	Raw   []byte
	Hash  common.Hash
	To    common.Address
	Nonce uint64
	Value coin.Amount
	Data  []byte

	Gas     uint64      // the intrinsic gas, which is what is charged
	Price   coin.Amount // min(fee cap, base fee + tip cap)
	Fee     coin.Amount // Gas * Price
	MaxCost coin.Amount // gas limit * fee cap + value, which the balance must cover

	FeeCap, TipCap coin.Amount // both are the gas price in types 0 and 1

	signature signature
}

// Parse applies every stateless rule but the signature's equation. The result shares raw's memory,
// which the caller must not change afterwards.
func (r Rules) Parse(raw []byte) (*Parsed, error) {
	if len(raw) > MaxBytes {
		return nil, fmt.Errorf("%w: transaction size %d, limit %d", ErrOversized, len(raw), MaxBytes)
	}
	e, err := decode(raw)
	if err != nil {
		return nil, err
	}
	p := &Parsed{
		Raw: raw, Nonce: e.nonce, Value: e.value, Data: e.data,
		Gas: intrinsicGas(e.data, e.addresses, e.storageKeys), FeeCap: e.feeCap, TipCap: e.tipCap,
	}
	if p.signature, err = e.signatureOn(r.ChainID); err != nil {
		return nil, err
	}
	if err := r.price(p, e.gasLimit); err != nil {
		return nil, err
	}
	switch {
	case e.nonce == math.MaxUint64:
		return nil, ErrNonceMax
	case len(e.to) == 0:
		return nil, fmt.Errorf("%w: this chain has transfers only, so give a receiver", ErrCreation)
	case len(e.data) > MaxMemoBytes:
		return nil, fmt.Errorf("%w: data size %d, limit %d", ErrOversized, len(e.data), MaxMemoBytes)
	}
	p.To = common.Address(e.to)
	p.Hash = crypto.Keccak256Hash(raw)
	return p, nil
}

// price checks what p offers for its gas, and fills in what it pays.
func (r Rules) price(p *Parsed, gasLimit uint64) error {
	baseFee := coin.Wei(r.BaseFee)
	switch {
	case gasLimit < p.Gas:
		return fmt.Errorf("%w: gas %d, minimum needed %d", ErrIntrinsicGas, gasLimit, p.Gas)
	case p.TipCap.Cmp(p.FeeCap) > 0:
		return fmt.Errorf("%w: maxPriorityFeePerGas: %v, maxFeePerGas: %v", ErrTipAboveFeeCap, p.TipCap, p.FeeCap)
	case p.FeeCap.Cmp(baseFee) < 0:
		return fmt.Errorf("%w: maxFeePerGas: %v, baseFee: %v", ErrFeeCapTooLow, p.FeeCap, baseFee)
	}
	maxFee, feeFits := p.FeeCap.Times(gasLimit)
	maxCost, costFits := maxFee.Add(p.Value)
	if !feeFits || !costFits {
		return fmt.Errorf("%w: the cost is 2^256 wei or more", ErrFunds)
	}
	p.MaxCost, p.Price = maxCost, r.priceOf(p)
	p.Fee, _ = p.Price.Times(p.Gas) // at most maxFee
	return nil
}

func (r Rules) priceOf(p *Parsed) coin.Amount {
	if offer, ok := coin.Wei(r.BaseFee).Add(p.TipCap); ok && offer.Cmp(p.FeeCap) < 0 {
		return offer
	}
	return p.FeeCap
}

// Reprice returns a transfer as it is under these rules, though it may have been parsed under another base fee.
func Reprice(r Rules, tx *Tx) (*Tx, error) {
	if tx.FeeCap.Cmp(coin.Wei(r.BaseFee)) >= 0 && tx.Price == r.priceOf(tx.Parsed) {
		return tx, nil
	}
	p, err := r.Parse(tx.Raw)
	if err != nil {
		return nil, err
	}
	return &Tx{p, tx.From, tx.Hint}, nil
}
