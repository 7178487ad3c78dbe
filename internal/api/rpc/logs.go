package rpc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"

	"github.com/ethereum/go-ethereum/common"
	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/api/query"
)

// maxTopics is how many topics an Ethereum log can have.
const maxTopics = 4

var (
	noLogs        = []struct{}{}
	errBlockRange = coded(codeInvalidParams, "invalid block range params")
)

// logQuery is read only to refuse what Ethereum would, since this chain has no logs.
type logQuery struct {
	BlockHash *common.Hash              `json:"blockHash"`
	FromBlock *gethrpc.BlockNumber      `json:"fromBlock"`
	ToBlock   *gethrpc.BlockNumber      `json:"toBlock"`
	Address   oneOrMany[common.Address] `json:"address"`
	Topics    []oneOrMany[*common.Hash] `json:"topics"`
}

type oneOrMany[T any] struct{}

func (oneOrMany[T]) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, new(T))
	}
	return json.Unmarshal(data, new([]T))
}

func (q *logQuery) bounds() (from, to gethrpc.BlockNumber) {
	latest := new(gethrpc.LatestBlockNumber)
	return *cmp.Or(q.FromBlock, latest), *cmp.Or(q.ToBlock, latest)
}

// check refuses a query that is wrong whatever the head is.
func (q *logQuery) check() *codedError {
	switch from, to := q.bounds(); {
	case len(q.Topics) > maxTopics:
		return coded(codeInvalidParams, "exceed max topics")
	case q.BlockHash != nil && (q.FromBlock != nil || q.ToBlock != nil):
		return coded(codeInvalidParams, "cannot specify both BlockHash and FromBlock/ToBlock, choose one or the other")
	case to >= 0 && from > to:
		return errBlockRange
	}
	return nil
}

func (a *ethAPI) GetLogs(ctx context.Context, q logQuery) ([]struct{}, error) {
	if err := q.check(); err != nil {
		return nil, err
	}
	v, err := a.Query.View(ctx)
	switch from, to := q.bounds(); {
	case err != nil:
	case q.BlockHash != nil:
		if _, err = v.BlockByHash(*q.BlockHash); errors.Is(err, query.ErrNoBlock) {
			err = errors.New("unknown block")
		}
	case heightOf(v, from) > heightOf(v, to):
		err = errBlockRange
	case heightOf(v, to) > v.Height():
		err = coded(codeInvalidParams, "block range extends beyond current head block")
	}
	return noLogs, err
}
