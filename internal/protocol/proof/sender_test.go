package proof_test

import (
	"errors"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/txchain"
)

func TestAnIncludedTransactionHasAReceiptOnlyIfSomebodySignedIt(t *testing.T) {
	rules := transfer.Rules{ChainID: 1, BaseFee: 1}
	signed := rules.Sign(chaintest.Operator(0), 0, common.Address{1}, coin.Coins(1), nil)
	for want, raw := range map[error][]byte{nil: signed, transfer.ErrSignature: chaintest.Unsigned(signed)} {
		leaves := []common.Hash{txchain.Leaf(crypto.Keccak256Hash(raw), 0)}
		blocks := []*hashchain.HashBlock{{}, {Shard: 1, Contents: hashchain.Contents{TxRoot: merkle.Root(leaves), TxCount: 1}}}
		p := &proof.Inclusion{Shard: 1, Raw: raw, Path: merkle.Prove(leaves, 0)}
		if _, err := p.Verify(rules, blocks); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
