package main

import (
	"encoding/json"
	"math/big"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/protocol/odds"
	"github.com/dbscp/dbscp/shard"
)

func newParamsCommand() *cobra.Command {
	g, err := preset.Genesis(preset.WAN)
	cobra.CheckErr(err)
	p := &g.Params
	var faulty string
	var protocol uint64
	c := &cobra.Command{
		Use:   "params",
		Short: "Work out the odds of a forged certificate and of a stalled round",
		Long: "Prints the chance, for one round of one shard, that the faulty stake alone holds a quorum of the\n" +
			"committee, and that the rest falls short of one. Both are averaged over how the shares are dealt.",
		Example: "  dbscp params\n  dbscp params --shares-per-shard 150 --seats 16 --faulty 1/3",
		Args:    cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			const maxDigits = 12
			part, ok := new(big.Rat), len(faulty) <= maxDigits
			if ok {
				_, ok = part.SetString(faulty)
			}
			if !ok || part.Sign() < 0 || part.Cmp(big.NewRat(1, 1)) > 0 || !part.Denom().IsInt64() {
				return usagef("--faulty is %.40q: it must be from 0 to 1, such as 0.25 or 1/3", faulty)
			}
			*p = p.Under(protocol)
			if err := p.Check(); err != nil {
				return usageError{err}
			}
			shape := odds.Shape{Shards: p.Shards, SharesPerShard: p.SharesPerShard, Seats: p.Seats, Faulty: part}
			forged, stalled := odds.Forged(shape), odds.Stalled(shape)
			warnIfUnsafe(c, p)
			number := func(f *big.Float) json.Number { return json.Number(f.Text('g', 6)) }
			return result(c, map[string]any{
				"protocol": protocol, "shards": p.Shards, "shares_per_shard": p.SharesPerShard, "seats": p.Seats, "quorum": shard.Quorum(p.Seats),
				"faulty": number(new(big.Float).SetRat(part)), "forged": number(forged), "stalled": number(stalled),
			}, func(t table) {
				t.row("protocol", protocol)
				t.row("shards", p.Shards)
				t.row("shares per shard", p.SharesPerShard)
				t.row("expected seats", p.Seats)
				t.row("quorum", shard.Quorum(p.Seats))
				t.row("faulty stake", faulty)
				t.row("forged certificate", forged.Text('g', 3)+" a round")
				t.row("stalled round", stalled.Text('g', 3)+" a round, if the faulty stay silent")
			})
		},
	}
	c.Flags().Uint16Var((*uint16)(&p.Shards), "shards", uint16(p.Shards), "shards, counting the combining shard")
	c.Flags().Uint64Var(&p.SharesPerShard, "shares-per-shard", p.SharesPerShard, "shares dealt to a shard, on average")
	c.Flags().Uint64Var(&p.Seats, "seats", p.Seats, "expected seats in a committee")
	c.Flags().StringVar(&faulty, "faulty", "0.25", "part of the stake that is faulty")
	addMeasuredProtocolFlag(c, &protocol)
	return c
}
