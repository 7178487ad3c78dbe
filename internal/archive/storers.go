package archive

import (
	"cmp"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/shard"
)

// MaxDrawn bounds the drawn storers of a shard whose inbox is stuck.
const MaxDrawn = 4

// Roll is the drawing of storers for a table that is being frozen.
type Roll struct {
	Shards shard.Count
	Term   uint64       // in epochs
	For    epoch.Number // the table's epoch
	// Before has the terms so far. The draws are from its table, which was frozen before its seed was known.
	Before *epoch.Epoch
	Absent func(common.Address) bool // for the whole of the epoch that closes
	Stuck  func(shard.ID) bool       // a bundle has waited in its inbox for all that time
}

// drawnStorer is a member of the new table, and when its term began.
type drawnStorer struct {
	member *epoch.Member
	since  epoch.Number
}

// Draw gives a new table its drawn storers, in place.
//
// One that replaces another serves only the rest of that term. The closing block's proposer knows the draw, and can
// have an accomplice counted absent, so fresh terms would let the faulty succeed each other whenever that suits them.
func (r *Roll) Draw(table epoch.Table) {
	serving := make([][]drawnStorer, r.Shards.Creation())
	since := slices.Repeat([]epoch.Number{r.For}, len(serving)) // of the term that a new storer would serve
	for _, old := range r.Before.Table {
		for _, term := range old.Drawn {
			if m := r.eligible(table, old.Address); m != nil {
				serving[term.Shard] = append(serving[term.Shard], drawnStorer{m, term.Since})
			} else if !r.over(term.Since) {
				since[term.Shard] = term.Since
			}
		}
	}
	for i := range table {
		table[i].Drawn = nil
	}
	for i := range serving {
		for _, d := range r.renew(table, shard.ID(i), serving[i], since[i]) {
			d.member.Drawn = append(d.member.Drawn, epoch.Term{Shard: shard.ID(i), Since: d.since})
		}
	}
}

// renew ends the terms that are over, and begins another. While the inbox is stuck none ends, since one of those
// storers may be honest and still rebuilding the shard.
func (r *Roll) renew(table epoch.Table, id shard.ID, serving []drawnStorer, since epoch.Number) []drawnStorer {
	over := func(d drawnStorer) bool { return r.over(d.since) }
	stuck := r.Stuck(id)
	if !stuck {
		serving = slices.DeleteFunc(serving, over)
	}
	slices.SortStableFunc(serving, func(a, b drawnStorer) int { return cmp.Compare(a.since, b.since) })
	if len(serving) > 0 && !over(serving[len(serving)-1]) || !stuck && r.trusted(table, id) {
		return serving
	}
	for attempt := range uint64(maxRedraws) {
		drawn, ok := shard.Leader(codec.Hash("drawn-storer", []any{r.Before.Seed, id, attempt}), r.Before.Stakes().Each)
		if !ok {
			break
		}
		m := r.eligible(table, r.Before.Table[drawn].Address)
		if m != nil && !slices.ContainsFunc(serving, func(d drawnStorer) bool { return d.member == m }) {
			return append(serving[max(len(serving)+1-MaxDrawn, 0):], drawnStorer{m, since})
		}
	}
	return serving
}

func (r *Roll) over(since epoch.Number) bool { return uint64(r.For-since) >= r.Term }

// trusted reports whether a shard's lasting storers have over a third of the stake. Then honest ones lead more than
// a quarter of its rounds for certain, and a drawn storer would only be one more to execute every block.
func (r *Roll) trusted(table epoch.Table, id shard.ID) bool {
	var storing, all uint64
	for _, m := range table {
		if all += m.Stake; m.Stores.Has(id) && !r.Absent(m.Address) {
			storing += m.Stake
		}
	}
	return 3*storing > all
}

func (r *Roll) eligible(table epoch.Table, validator common.Address) *epoch.Member {
	if m, seated := table.Find(validator); seated && !r.Absent(validator) {
		return &table[m]
	}
	return nil
}
