package query

import (
	"context"
	"slices"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// Tip is a price above the base fee, and the gas that a block sold at it.
type Tip struct {
	PerGas coin.Amount
	Gas    uint64
}

// Tips returns what a beacon block's transactions tipped, lowest first. It fetches only the tx blocks
// whose hash blocks do not settle that.
func (v *View) Tips(ctx context.Context, b *hashchain.Block) (tips []Tip, err error) {
	for _, header := range b.HashBlocks() {
		if header.TxCount == 0 {
			continue
		}
		// No transaction pays less than the base fee, so if the fees come to that then none tipped.
		mean, _ := header.Fees.Over(header.Gas).Sub(coin.Wei(b.BaseFee))
		if untipped, _ := coin.Wei(b.BaseFee).Times(header.Gas); header.TxCount == 1 || header.Fees == untipped {
			tips = append(tips, Tip{mean, header.Gas})
			continue
		}
		paid, cached := v.s.tips.Get(header.Hash())
		if !cached {
			block, err := v.TxBlock(ctx, b.Height, header)
			if err != nil {
				return nil, err
			}
			for _, tx := range block.Transactions {
				tip, _ := tx.Price.Sub(coin.Wei(b.BaseFee))
				paid = append(paid, Tip{tip, tx.Gas})
			}
			paid = merged(paid)
			v.s.tips.Add(header.Hash(), paid)
		}
		tips = append(tips, paid...)
	}
	return merged(tips), nil
}

func merged(tips []Tip) (sums []Tip) {
	slices.SortFunc(tips, func(a, b Tip) int { return a.PerGas.Cmp(b.PerGas) })
	for _, tip := range tips {
		if last := len(sums) - 1; last >= 0 && sums[last].PerGas == tip.PerGas {
			sums[last].Gas += tip.Gas
		} else {
			sums = append(sums, tip)
		}
	}
	return sums
}
