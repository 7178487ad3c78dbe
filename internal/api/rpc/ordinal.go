package rpc

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/shard"
)

// ordinal is a height or an epoch: a JSON number, the same as a decimal or hexadecimal string, or "latest".
type ordinal struct {
	number uint64
	latest bool
}

func (o *ordinal) UnmarshalJSON(data []byte) (err error) {
	text := strings.Trim(string(data), `"`)
	if digits, hex := strings.CutPrefix(text, "0x"); hex {
		o.number, err = strconv.ParseUint(digits, 16, 64)
	} else if o.latest = text == "latest"; !o.latest {
		o.number, err = strconv.ParseUint(text, 10, 64)
	}
	if err != nil {
		return errors.New(`give a whole number, or "latest"`)
	}
	return nil
}

// or returns the number, with the latest for an ordinal that says so or was left out.
func (o *ordinal) or(latest uint64) uint64 {
	if o == nil || o.latest {
		return latest
	}
	return o.number
}

func (o *ordinal) height(v *query.View) epoch.Height { return epoch.Height(o.or(uint64(v.Height()))) }

// blockName is an ordinal, or a beacon block's hash.
type blockName struct {
	ordinal *ordinal
	hash    *common.Hash
}

func (n *blockName) UnmarshalJSON(data []byte) error {
	if len(data) == len(`"0x"`)+2*common.HashLength {
		n.hash = new(common.Hash)
		return n.hash.UnmarshalJSON(data)
	}
	if n.ordinal = new(ordinal); n.ordinal.UnmarshalJSON(data) != nil {
		return errors.New(`give a height, a block's hash, or "latest"`)
	}
	return nil
}

// named returns a beacon block, which is the head if the name was left out.
// One that does not exist is nil, and no error.
func (a *dbscpAPI) named(ctx context.Context, name *blockName) (v *query.View, b *hashchain.Block, err error) {
	switch v, err = a.Query.View(ctx); {
	case err != nil:
	case name == nil:
		b, err = v.Block(v.Height())
	case name.hash != nil:
		b, err = v.BlockByHash(*name.hash)
	default:
		b, err = v.Block(name.ordinal.height(v))
	}
	if errors.Is(err, query.ErrNoBlock) {
		err = nil
	}
	return v, b, err
}

func (a *dbscpAPI) shard(id uint64) (shard.ID, error) {
	if n := a.Genesis.Params.Shards; id >= uint64(n) {
		return 0, coded(codeInvalidParams, "there is no shard %d: the shards are 0 to %d", id, n-1)
	}
	return shard.ID(id), nil
}
