package epoch

import (
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/keyevolve"
)

// Request is a node's word to the beacon that it is present, perhaps with its next key root.
//
// The node's network key signs it, not an epoch's key: a node that was away for longer than its keys
// lasted has none. A thief of the home gains nothing by this, as a request changes only future epochs.
type Request struct {
	Validator common.Address
	Epoch     Number
	Renewal   *keyevolve.Root `rlp:"nil"`
	Signature [ed25519.SignatureSize]byte
}

// FirstRenewable returns the first epoch of a key root that is registered during epoch e.
func FirstRenewable(e Number) Number { return e + lead }

// NewRequest signs a request. It covers the epoch's seed, so it cannot be made ahead of time.
func NewRequest(at Moment, node ed25519.PrivateKey, validator common.Address, renewal *keyevolve.Root) *Request {
	q := &Request{Validator: validator, Epoch: at.Epoch.Number, Renewal: renewal}
	q.Signature = [ed25519.SignatureSize]byte(ed25519.Sign(node, q.statement(at)))
	return q
}

func (q Request) statement(at Moment) []byte {
	q.Signature = [ed25519.SignatureSize]byte{}
	return codec.Statement("request", at.Genesis, []any{at.Epoch.Seed, &q})
}

// VerifyRequest checks the signature of a request that [Registry.CheckRequest] has accepted.
func (r *Registry) VerifyRequest(at Moment, q *Request) error {
	if !ed25519.Verify(r.Find(q.Validator).Peer[:], q.statement(at), q.Signature[:]) {
		return errors.New("the request's signature is wrong")
	}
	return nil
}

// CheckRequest reports why a request cannot be granted, or would change nothing. present says
// whether the beacon has no need to hear from the validator again in this epoch.
func (r *Registry) CheckRequest(at Moment, q *Request, present bool) error {
	v := r.Find(q.Validator)
	switch {
	case q.Epoch != at.Epoch.Number:
		return fmt.Errorf("the request is of epoch %d, not %d", q.Epoch, at.Epoch.Number)
	case v == nil || v.Status == Expelled:
		return errors.New("the request is of no validator")
	case q.Renewal == nil && present && v.Status != Absent:
		return errors.New("the validator is known to be present")
	case q.Renewal == nil:
		return nil
	case q.Renewal.First != FirstRenewable(q.Epoch) || q.Renewal.Epochs == 0 || q.Renewal.Epochs > keyevolve.MaxEpochs:
		return errors.New("the new key root does not start with the next table to be frozen")
	case len(v.Keys) > 0 && v.Keys[len(v.Keys)-1].First >= q.Renewal.First:
		return errors.New("the validator has already renewed its keys in this epoch")
	case uint64(len(v.Keys)) >= at.Rules.maxKeyRoots():
		return errors.New("the validator has renewed its keys too often, and must wait until an old root is forgotten")
	}
	return nil
}

// maxKeyRoots bounds the roots that the state keeps for one validator while evidence against them
// counts. It is about twice what renewing on time leaves, with some to spare for lost key files.
func (r *Rules) maxKeyRoots() uint64 {
	const spare = 8
	return spare + 2*r.WithdrawalEpochs/max(r.KeyEpochs, 1)
}

// Grant carries out a request that [Registry.CheckRequest] has accepted.
func (r *Registry) Grant(q *Request) {
	v := r.Find(q.Validator)
	if q.Renewal != nil {
		v.Keys = append(v.Keys, *q.Renewal)
	}
	if v.Status == Absent {
		r.change(v, func() { v.Status = Online })
	}
}
