package main

import (
	"encoding/json"
	"fmt"
	"math/big"

	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/protocol/odds"
	"github.com/dbscp/dbscp/shard"
)

func newParamsCommand() *cobra.Command {
	g, err := preset.Genesis(preset.WAN)
	cobra.CheckErr(err)
	p := &g.Params
	var faulty string
	var protocol, lead uint64
	c := &cobra.Command{
		Use:   "params",
		Short: "Work out the odds of a forged certificate, of a stalled round and of a lost shard",
		Long: "Prints two chances for one round of one shard, averaged over how the shares are dealt: that the faulty\n" +
			"stake alone can certify a block, and that the rest cannot. They depend on --lead. It also prints the\n" +
			"chance that a given shard's history goes if the faulty stake is lost, with the archive and without.\n\n" +
			"Protocol 1 has no archive, and its odds depend on --seats. That flag shows them, and --json always does.",
		Example: "  dbscp params\n  dbscp params --lead 20 --faulty 1/3\n  dbscp params --protocol 1 --shares-per-shard 150 --seats 16",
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
			p.Lead = 0
			if *p = p.Under(protocol); c.Flags().Changed("lead") {
				p.Lead = lead
			}
			if err := p.Check(); err != nil {
				return usageError{err}
			}
			warnIfUnsafe(c, p)
			if drawn := p.Under(1); p.Lead != 0 && !c.Flags().Changed("protocol") { // as the first release did
				warnIfUnsafe(c, &drawn)
			}
			return printOdds(c, p, faulty, part)
		},
	}
	c.Flags().Uint16Var((*uint16)(&p.Shards), "shards", uint16(p.Shards), "shards, counting the combining shard")
	c.Flags().Uint64Var(&p.SharesPerShard, "shares-per-shard", p.SharesPerShard, "shares dealt to a shard, on average")
	c.Flags().Uint64Var(&p.Seats, "seats", p.Seats, "expected seats in a committee of protocol 1")
	c.Flags().Uint64Var(&lead, "lead", p.Lead, "seats by which a certificate's signers outnumber the rest, in protocol 2")
	c.Flags().StringVar(&faulty, "faulty", "0.25", "part of the stake that is faulty")
	addMeasuredProtocolFlag(c, &protocol)
	return c
}

func printOdds(c *cobra.Command, p *hashchain.Params, faulty string, part *big.Rat) error {
	number := func(f *big.Float) json.Number { return json.Number(f.Text('g', 6)) }
	shape := odds.ShapeOf(p, part)
	forged, stalled, forgedLead, stalledLead := odds.Forged(shape), odds.Stalled(shape), odds.ForgedLead(shape), odds.StalledLead(shape)
	fields := map[string]any{
		"protocol": p.Version(), "shards": p.Shards, "shares_per_shard": p.SharesPerShard, "seats": p.Seats, "quorum": shard.Quorum(p.Seats),
		"faulty": number(new(big.Float).SetRat(part)), "forged": number(forged), "stalled": number(stalled),
	}
	archiveLost, storersLost := odds.ArchiveLost(part), odds.StorersLost(int(p.MinStorers), part)
	if p.Lead != 0 {
		fields["lead"], fields["lead_forged"], fields["lead_stalled"] = p.Lead, number(forgedLead), number(stalledLead)
		fields["loss_odds"], fields["min_storers"], fields["storers_loss_odds"] = number(archiveLost), p.MinStorers, number(storersLost)
	}
	return result(c, fields, func(t table) {
		const silent = " a round, if the faulty stay silent"
		t.row("protocol", p.Version())
		t.row("shards", p.Shards)
		t.row("shares per shard", p.SharesPerShard)
		t.row("faulty stake", faulty)
		var drawn string
		if p.Lead != 0 {
			t.row("lead", p.Lead)
			t.row("forged certificate", "at most "+forgedLead.Text('g', 3)+" a round")
			if stalledLead.Sign() == 0 {
				t.row("stalled round", "never, even if the faulty stay silent")
			} else {
				t.row("stalled round", "at most "+stalledLead.Text('g', 3)+silent)
			}
			t.row("shard's history lost", archiveLost.Text('g', 3)+", if the faulty stake is lost")
			t.row("without the archive", fmt.Sprintf("%s, with %d storers", storersLost.Text('g', 3), p.MinStorers))
			if !c.Flags().Changed("seats") {
				return
			}
			drawn = "protocol 1: "
		}
		t.row(drawn+"expected seats", p.Seats)
		t.row(drawn+"quorum", shard.Quorum(p.Seats))
		t.row(drawn+"forged certificate", forged.Text('g', 3)+" a round")
		t.row(drawn+"stalled round", stalled.Text('g', 3)+silent)
	})
}
