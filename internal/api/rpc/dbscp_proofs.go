package rpc

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
)

// encoded returns a proof as RLP, or null if there is none.
func encoded[P any](proof *P, err error) (*hexutil.Bytes, error) {
	if proof == nil || err != nil {
		return nil, err
	}
	return new(hexutil.Bytes(codec.Encode(proof))), nil
}

func (a *dbscpAPI) GetLeaps(ctx context.Context, from, count uint64) (*hexutil.Bytes, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	var leaps []rlp.RawValue
	for e, size := from, 0; e < uint64(v.State.Current.Number) && e-from < min(count, maxLeaps) && size < maxLeapBytes; e++ {
		leap, err := v.Store.Leap(epoch.Number(e))
		if err != nil {
			return nil, filling(err, epoch.Number(e))
		}
		leaps = append(leaps, codec.Encode(leap))
		size += len(leaps[len(leaps)-1])
	}
	return encoded(&leaps, nil)
}

func (a *dbscpAPI) GetDecided(ctx context.Context, name *blockName) (*hexutil.Bytes, error) {
	v, b, err := a.named(ctx, name)
	if b == nil || b.Height == 0 {
		return nil, err
	}
	decided, err := v.Store.Decided(&b.Header)
	return encoded(decided, filling(err, b.Epoch))
}

func (a *dbscpAPI) GetAccountProof(ctx context.Context, address common.Address, at *ordinal) (*hexutil.Bytes, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	return encoded(v.AccountProof(ctx, at.height(v), address))
}

func (a *dbscpAPI) GetTipProof(ctx context.Context, number uint64, at *ordinal) (*hexutil.Bytes, error) {
	id, err := a.shard(number)
	if err != nil {
		return nil, err
	}
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	return encoded(v.TipProof(ctx, at.height(v), id))
}

func (a *dbscpAPI) GetTransactionProof(ctx context.Context, hash common.Hash) (*hexutil.Bytes, error) {
	v, fate, err := a.find(ctx, hash)
	if fate.Final == nil {
		return nil, err
	}
	return encoded(v.TransactionProof(fate.Final))
}

func (a *dbscpAPI) GetRelayProof(ctx context.Context, hash common.Hash) (*hexutil.Bytes, error) {
	v, fate, err := a.find(ctx, hash)
	if fate.Final == nil {
		return nil, err
	}
	return encoded(v.RelayProof(ctx, fate.Final))
}
