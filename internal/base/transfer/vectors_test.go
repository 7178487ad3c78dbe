package transfer

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

type vectorResult struct {
	Hash         common.Hash
	Sender       common.Address
	IntrinsicGas string
	Exception    string
}

// Whatever Ethereum refuses is refused. Of what it accepts, this chain refuses by policy:
//   - no replay protection, which would let a transaction of any other chain run here;
//   - contract creation, as there is no virtual machine.
//
// Those must still decode, and have the right hash and sender.
func TestEthereumTransactionVectors(t *testing.T) {
	var cases map[string]struct {
		TxBytes string
		Result  map[string]vectorResult
	}
	if err := json.Unmarshal(must(os.ReadFile(vectors.Path(t, "transaction-tests.json"))), &cases); err != nil {
		t.Fatal(err)
	}
	outcomes := map[string]int{}
	for name, c := range cases {
		raw, want := hexutil.MustDecode(c.TxBytes), c.Result["London"]
		var tx *Tx
		p, err := Rules{ChainID: 1}.Parse(raw)
		if err == nil {
			tx, err = p.Recover()
		}
		switch {
		case want.Exception != "":
			outcomes["invalid"]++
			if err == nil {
				t.Errorf("%s: accepted, want %s", name, want.Exception)
			}
			if errors.Is(err, ErrUnprotected) || errors.Is(err, ErrCreation) {
				if _, err := senderDespitePolicy(raw); err == nil {
					t.Errorf("%s: refused only by policy, want %s", name, want.Exception)
				}
			}
		case err == nil:
			outcomes["accepted"]++
			if gas := must(hexutil.DecodeUint64(want.IntrinsicGas)); tx.Hash != want.Hash || tx.From != want.Sender || tx.Gas != gas {
				t.Errorf("%s: hash %v, sender %v, gas %d; want %+v", name, tx.Hash, tx.From, tx.Gas, want)
			}
		case errors.Is(err, ErrUnprotected), errors.Is(err, ErrCreation):
			outcomes["policy"]++
			if from, err := senderDespitePolicy(raw); from != want.Sender || crypto.Keccak256Hash(raw) != want.Hash {
				t.Errorf("%s: sender %v, %v; want %+v", name, from, err, want)
			}
		default:
			t.Errorf("%s: %v", name, err)
		}
	}
	if want := map[string]int{"invalid": 155, "accepted": 17, "policy": 25}; !maps.Equal(outcomes, want) {
		t.Errorf("outcomes %v, want %v", outcomes, want)
	}
}

// senderDespitePolicy takes raw through the steps of Parse and Recover without this chain's policy.
func senderDespitePolicy(raw []byte) (common.Address, error) {
	e, err := decode(raw)
	if err != nil {
		return common.Address{}, err
	}
	unprotected := e.kind == types.LegacyTxType && e.v.LtUint64(protectedV)
	if unprotected {
		e.v.AddUint64(&e.v, protectedV+2-unprotectedV)
	}
	s, err := e.signatureOn(1)
	if err != nil {
		return common.Address{}, err
	}
	p := &Parsed{Gas: intrinsicGas(e.data, e.addresses, e.storageKeys), FeeCap: e.feeCap, TipCap: e.tipCap}
	if err := (Rules{}).price(p, e.gasLimit); err != nil {
		return common.Address{}, err
	}
	if e.nonce+1 == 0 {
		return common.Address{}, ErrNonceMax
	}
	digest := s.digest()
	if unprotected {
		digest = crypto.Keccak256Hash(appendListHeader(nil, len(e.signed)), e.signed)
	}
	key, err := s.recoverKey(digest)
	if err != nil {
		return common.Address{}, err
	}
	return p.sentBy(key).From, nil
}
