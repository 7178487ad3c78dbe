package rpc

import (
	"context"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

type verdict struct {
	Hash  common.Hash `json:"hash"`
	Error string      `json:"error,omitempty"`
}

func (a *dbscpAPI) SendRawTransactions(ctx context.Context, list []hexutil.Bytes) ([]verdict, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	raws := make([][]byte, len(list))
	for i, raw := range list {
		raws[i] = raw
	}
	refusals, err := v.Submit(ctx, raws...)
	verdicts := make([]verdict, len(refusals))
	for i, refusal := range refusals {
		if verdicts[i].Hash = crypto.Keccak256Hash(raws[i]); refusal != nil {
			verdicts[i].Error = refusal.Error()
		}
	}
	return verdicts, err
}

type accounts struct {
	Height   epoch.Height `json:"height"`
	Accounts []account    `json:"accounts"`
}

type account struct {
	Nonce    uint64      `json:"nonce"`
	Balance  coin.Amount `json:"balance"`
	InFlight coin.Amount `json:"inFlight"`
}

func (a *dbscpAPI) GetAccounts(ctx context.Context, addresses []common.Address, at *ordinal) (*accounts, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	proved, err := v.Accounts(ctx, at.height(v), addresses...)
	result := &accounts{at.height(v), make([]account, len(proved))}
	for i, p := range proved {
		result.Accounts[i] = account(p)
	}
	return result, err
}
