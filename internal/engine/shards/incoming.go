package shards

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/relaytx"
)

// incoming is the final bundles that a storer's state has not applied. They cannot fail, so they
// count towards their receivers' balances.
type incoming struct {
	bundles []*relaytx.Bundle
	credit  map[common.Address]coin.Amount
}

func (in *incoming) find(at relaytx.Position) *relaytx.Bundle {
	if i, found := in.search(at); found {
		return in.bundles[i]
	}
	return nil
}

func (in *incoming) search(at relaytx.Position) (int, bool) {
	return slices.BinarySearchFunc(in.bundles, at, func(b *relaytx.Bundle, at relaytx.Position) int { return b.Position().Compare(at) })
}

func (in *incoming) add(b *relaytx.Bundle) {
	i, found := in.search(b.Position())
	if found {
		return
	}
	in.bundles = slices.Insert(in.bundles, i, b)
	if in.credit == nil {
		in.credit = map[common.Address]coin.Amount{}
	}
	for _, r := range b.Relays {
		if !r.Amount.IsZero() {
			in.credit[r.To] = in.credit[r.To].Plus(r.Amount)
		}
	}
}

// applied forgets the bundles up to a cursor.
func (in *incoming) applied(cursor relaytx.Position) {
	for len(in.bundles) > 0 && in.bundles[0].Position().Compare(cursor) <= 0 {
		for _, r := range in.bundles[0].Relays {
			if in.credit[r.To], _ = in.credit[r.To].Sub(r.Amount); in.credit[r.To].IsZero() {
				delete(in.credit, r.To)
			}
		}
		in.bundles = slices.Delete(in.bundles, 0, 1)
	}
}
