package wallettest

import (
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/txchain"
)

type movement struct {
	Hash      common.Hash
	From, To  common.Address
	Value     coin.Amount
	Direction string
	Payout    bool
}

type (
	bundle  struct{ Relays []movement }
	history struct {
		Entries []movement
		Next    *string
	}
)

func carries(bundles []bundle, m movement) bool {
	return slices.ContainsFunc(bundles, func(b bundle) bool { return slices.Contains(b.Relays, m) })
}

func aTransfersWayCanBeFollowed(t *testing.T, c *client) {
	alice, bob := c.funded(1), c.network.fresh(2)
	tx := c.send(alice.pay(0, bob.address, coins(3)))
	want := movement{Hash: tx.Hash(), From: alice.address, To: bob.address, Value: coin.Coins(3)}
	way := c.transferAt("delivered", tx)
	if way.FromShard != 1 || way.ToShard != 2 || way.Block != c.receipt(tx).BlockNumber.Uint64() {
		t.Fatalf("got %+v", way)
	}
	type hashed struct{ Hash common.Hash }
	beacon := call[struct{ HashBlocks []hashed }](c, "dbscp_getBeaconBlock", c.receipt(tx).BlockHash)
	if header := call[hashed](c, "dbscp_getHashBlock", 1, way.Block); header.Hash != way.HashBlock || !slices.Contains(beacon.HashBlocks, header) {
		t.Errorf("the hash block is %v, and the beacon block has %v", header, beacon)
	}
	type txBlock struct {
		Transactions []movement
		Bundles      []bundle
	}
	if source := call[txBlock](c, "dbscp_getTxBlock", 1, way.Block); !slices.Contains(source.Transactions, want) {
		t.Errorf("the source's block is %+v", source)
	}
	if destination := call[txBlock](c, "dbscp_getTxBlock", 2, way.DeliveredBlock); !carries(destination.Bundles, want) {
		t.Errorf("the destination's block is %+v", destination)
	}
	want.Direction = "received"
	if got := call[history](c, "dbscp_getHistory", bob.address); !slices.Equal(got.Entries, []movement{want}) || got.Next != nil {
		t.Errorf("the receiver's history is %+v", got)
	}
}

func aRefusedOperationIsRefunded(t *testing.T, c *client) {
	alice := c.funded(0)
	tx := c.send(alice.pay(0, epoch.StakingAddress, coins(5), func(tx *types.DynamicFeeTx) {
		tx.Data, tx.Gas = epoch.EncodeOperation(&epoch.Deposit{}), 30_000 // but she has no validator
	}))
	way := c.transferAt("delivered", tx)
	if way.ToShard != 3 || !strings.Contains(way.Refusal, "validator") {
		t.Errorf("got %+v", way)
	}
	refund := movement{Hash: tx.Hash(), From: epoch.StakingAddress, To: alice.address, Value: coin.Coins(5)}
	if beacon := call[struct{ Payouts []bundle }](c, "dbscp_getBeaconBlock", way.DeliveredBlock); !carries(beacon.Payouts, refund) {
		t.Errorf("the beacon block is %+v", beacon)
	}
	refund.Direction, refund.Payout = "received", true
	page := call[history](c, "dbscp_getHistory", alice.address, map[string]any{"limit": 1})
	rest := call[history](c, "dbscp_getHistory", alice.address, map[string]any{"cursor": page.Next})
	if !slices.Equal(page.Entries, []movement{refund}) || len(rest.Entries) != 2 || rest.Entries[0].Direction != "sent" {
		t.Errorf("the history is %+v, and then %+v", page, rest)
	}
}

func fetchProof[P any](c *client, method string, args ...any) *P {
	return must(codec.Decode[P](call[hexutil.Bytes](c, method, args...)))
}

// trustedHeader leaps from genesis to a block.
func (c *client) trustedHeader(h uint64) *hashchain.Header {
	chain := hashchain.NewChain(c.network.Genesis, sig.Real)
	decided, e := fetchProof[proof.Decided](c, "dbscp_getDecided", h), chain.Start(c.network.Genesis).Current
	for _, l := range *fetchProof[[]*proof.Leap](c, "dbscp_getLeaps", 0, decided.Header.Epoch) {
		chain, e = must(l.Verify(chain, e)), l.Opens
	}
	return must(&decided.Header, decided.Verify(chain, e, e.Table.Keyring(chain.Scheme, e.Number)))
}

func proofsHoldFromGenesis(t *testing.T, c *client) {
	c.until("the second epoch", func() bool { return call[struct{ Number uint64 }](c, "dbscp_getEpoch").Number > 0 })
	alice, bob, params := c.funded(0), c.network.fresh(1), &c.network.Genesis.Params
	tx := c.send(alice.pay(0, bob.address, coins(3)))
	way := c.transferAt("delivered", tx)
	header := c.trustedHeader(way.Block)

	receipt := must(fetchProof[proof.Transaction](c, "dbscp_getTransactionProof", tx.Hash()).Verify(header, txchain.Rules(params), tx.Hash()))
	if served := c.receipt(tx); receipt.Index != uint64(served.TransactionIndex) || receipt.CumulativeGas != served.CumulativeGasUsed {
		t.Errorf("proved %+v, and served %+v", receipt, served)
	}
	accounts := must(fetchProof[proof.Accounts](c, "dbscp_getAccountProof", bob.address, way.Block).Verify(header, params.Shards, bob.address))
	if want := (proof.Account{Balance: coin.Coins(3), InFlight: coin.Coins(3)}); accounts[0] != want {
		t.Errorf("proved %+v", accounts[0])
	}
	position := must(fetchProof[proof.Relay](c, "dbscp_getRelayProof", tx.Hash()).Verify(header, tx.Hash()))
	for h, want := range map[uint64]bool{way.DeliveredBlock - 1: false, way.DeliveredBlock: true} {
		tip := fetchProof[proof.Tip](c, "dbscp_getTipProof", 1, h)
		if err := tip.Verify(c.trustedHeader(h), 1); err != nil || tip.Delivered(position) != want {
			t.Errorf("at block %d, delivered is not %v: %v", h, want, err)
		}
	}
}
