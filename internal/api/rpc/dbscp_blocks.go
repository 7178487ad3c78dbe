package rpc

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

type beaconBlock struct {
	Height      epoch.Height    `json:"height"`
	Hash        common.Hash     `json:"hash"`
	Parent      common.Hash     `json:"parent"`
	Time        epoch.Time      `json:"time"`
	Epoch       epoch.Number    `json:"epoch"`
	ClosesEpoch bool            `json:"closesEpoch"`
	Proposer    *common.Address `json:"proposer"` // null at genesis, or if the node lacks the epoch's table
	TxCount     uint64          `json:"txCount"`
	Gas         uint64          `json:"gas"`
	StateRoot   common.Hash     `json:"stateRoot"`

	SubChain   *hashBlock       `json:"subChain"`
	HashBlocks []*hashBlock     `json:"hashBlocks"`
	Operations []bundle         `json:"operations"`
	Payouts    []bundle         `json:"payouts"`
	Slashed    []common.Address `json:"slashed"`
}

type hashBlock struct {
	Hash         common.Hash  `json:"hash"`
	Shard        shard.ID     `json:"shard"`
	Height       shard.Height `json:"height"`
	Block        epoch.Height `json:"block"`
	Parent       common.Hash  `json:"parent"`
	Time         epoch.Time   `json:"time"`
	Epoch        epoch.Number `json:"epoch"`
	Round        shard.Round  `json:"round"`
	Anchor       epoch.Height `json:"anchor"`
	TxRoot       common.Hash  `json:"txRoot"`
	TxCount      uint64       `json:"txCount"`
	Gas          uint64       `json:"gas"`
	Fees         coin.Amount  `json:"fees"`
	RelayRoot    common.Hash  `json:"relayRoot"`
	Destinations []int        `json:"destinations"`
	Cursor       position     `json:"cursor"`
	StateRoot    common.Hash  `json:"stateRoot"`
	Seal         *seal        `json:"seal"`
	SealsOnly    bool         `json:"sealsOnly"`
}

type seal struct {
	Number uint64       `json:"segment"`
	First  shard.Height `json:"first"`
	Last   shard.Height `json:"last"`
	Bytes  uint64       `json:"bytes"`
	Root   common.Hash  `json:"root"`
}

func hashBlockOf(b *hashchain.HashBlock, final epoch.Height) *hashBlock {
	return &hashBlock{
		Hash: b.Hash(), Shard: b.Shard, Height: b.Height, Block: final, Parent: b.Parent, Time: b.Time, Epoch: b.Epoch, Round: b.Round,
		Anchor: b.Anchor, TxRoot: b.TxRoot, TxCount: b.TxCount, Gas: b.Gas, Fees: b.Fees, RelayRoot: b.RelayRoot,
		Destinations: numbers(b.Destinations), Cursor: positionOf(b.Credit.Cursor), StateRoot: b.StateRoot,
		Seal: (*seal)(b.Seal), SealsOnly: b.Seal != nil && b.TxCount == 0 && b.Credit.Notices == common.Hash{},
	}
}

type bundle struct {
	Block     epoch.Height `json:"block"`
	FromShard shard.ID     `json:"fromShard"`
	ToShard   shard.ID     `json:"toShard"`
	Relays    []movement   `json:"relays"`
}

// movement is what a transaction or a relay moves.
type movement struct {
	Hash  common.Hash    `json:"hash"`
	From  common.Address `json:"from"`
	To    common.Address `json:"to"`
	Value coin.Amount    `json:"value"`
	Data  hexutil.Bytes  `json:"data,omitempty"`
}

func bundlesOf(bundles []*relaytx.Bundle) []bundle {
	result := make([]bundle, len(bundles))
	for i, b := range bundles {
		result[i] = bundle{Block: b.Final, FromShard: b.Source, ToShard: b.Destination}
		for _, r := range b.Relays {
			result[i].Relays = append(result[i].Relays, movement{r.Tx, r.From, r.To, r.Amount, r.Data})
		}
	}
	return result
}

func (a *dbscpAPI) GetBeaconBlock(ctx context.Context, name *blockName) (*beaconBlock, error) {
	v, b, err := a.named(ctx, name)
	if b == nil {
		return nil, err
	}
	result := &beaconBlock{
		Height: b.Height, Hash: b.Hash(), Parent: b.Parent, Time: b.Time, Epoch: b.Epoch, ClosesEpoch: b.Height > 0 && b.Opens != nil,
		Proposer: proposerOf(v, b), TxCount: b.TxCount, Gas: b.Gas, StateRoot: b.StateRoot,
		HashBlocks: []*hashBlock{}, Operations: bundlesOf(b.Operations), Payouts: bundlesOf(b.Payouts), Slashed: []common.Address{},
	}
	if b.SubChain != nil {
		result.SubChain = hashBlockOf(&b.SubChain.HashBlock, b.Height)
	}
	for _, header := range b.HashBlocks() {
		result.HashBlocks = append(result.HashBlocks, hashBlockOf(header, b.Height))
	}
	for _, e := range b.Evidence {
		result.Slashed = append(result.Slashed, e.Validator)
	}
	return result, nil
}

func proposerOf(v *query.View, b *hashchain.Block) *common.Address {
	state, err := stateIn(v, b.Epoch)
	if err != nil || b.Height == 0 {
		return nil
	}
	return &state.Current.Table[b.Proposer].Address
}

// headerIn returns a shard's hash block in a beacon block, or nil if either does not exist.
func (a *dbscpAPI) headerIn(ctx context.Context, number uint64, name *blockName) (*query.View, epoch.Height, *hashchain.HashBlock, error) {
	id, err := a.shard(number)
	if err != nil {
		return nil, 0, nil, err
	}
	v, b, err := a.named(ctx, name)
	switch {
	case b == nil:
		return nil, 0, nil, err
	case b.SubChain != nil && b.SubChain.Shard == id:
		return v, b.Height, &b.SubChain.HashBlock, nil
	}
	return v, b.Height, b.HashBlock(id), nil
}

func (a *dbscpAPI) GetHashBlock(ctx context.Context, id uint64, name *blockName) (*hashBlock, error) {
	_, final, header, err := a.headerIn(ctx, id, name)
	if header == nil {
		return nil, err
	}
	return hashBlockOf(header, final), nil
}

type txBlock struct {
	*hashBlock
	Bundles      []bundle      `json:"bundles"`
	Transactions []transaction `json:"transactions"`
}

type transaction struct {
	movement
	Nonce   uint64      `json:"nonce"`
	Fee     coin.Amount `json:"fee"`
	ToShard shard.ID    `json:"toShard"`
}

func (a *dbscpAPI) GetTxBlock(ctx context.Context, id uint64, name *blockName) (*txBlock, error) {
	n := a.Genesis.Params.Shards
	v, final, header, err := a.headerIn(ctx, id, name)
	if header == nil || header.Shard == n.Combining() {
		return nil, err
	}
	b, err := v.TxBlock(ctx, final, header)
	if err != nil {
		return nil, err
	}
	txs, err := v.Senders(ctx, b)
	result := &txBlock{hashBlockOf(header, final), bundlesOf(b.Bundles), make([]transaction, len(txs))}
	for i, tx := range txs {
		result.Transactions[i] = transaction{movement{tx.Hash, tx.From, tx.To, tx.Value, tx.Data}, tx.Nonce, tx.Fee, txchain.Destination(n, tx.To)}
	}
	return result, err
}
