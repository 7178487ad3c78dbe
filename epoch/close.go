package epoch

import (
	"cmp"
	"slices"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// A proposer can leave votes out, so absence never takes more than 1/absentShare of the senate's
// stake offline, nor leaves fewer than minVoters.
const (
	absentShare = 5
	minVoters   = 4
)

// Close ends an epoch. It sets the absent offline, shares out rewards, releases the withdrawals
// that are due, and returns the table that follows coming, the one of the next epoch.
func (r *Registry) Close(at Moment, present cert.Bitmap, fees coin.Amount, coming Table) Table {
	closing := at.Epoch.Number
	r.markKeyless(closing + lead)
	r.markAbsent(at.Epoch, present)
	r.shareRewards(at, present, fees)
	var staying []Validator
	for _, v := range r.Validators {
		for len(v.Keys) > 1 && v.Keys[1].First <= closing && !at.Rules.EvidenceCounts(v.Keys[1].First-1, closing+1) {
			v.Keys = v.Keys[1:]
		}
		if gone := r.releaseDue(&v, closing); !gone {
			staying = append(staying, v)
		}
	}
	r.Validators = staying
	return r.Freeze(cmp.Or(at.Freezing, at.Rules), closing+lead, coming)
}

// markKeyless sets offline the senate validators that have no keys for the next table. No table would
// ever show them to be absent, so they would earn for good with no node. A renewal brings them back.
func (r *Registry) markKeyless(next Number) {
	for i := range r.Validators {
		v := &r.Validators[i]
		if _, covered := v.KeysIn(next); !covered && v.Role == Senate && v.Status == Online {
			r.change(v, func() { v.Status = Absent })
		}
	}
}

// markAbsent weighs only validators with keys, so that stake which cannot vote neither widens the
// cap nor uses it up.
func (r *Registry) markAbsent(closing *Epoch, present cert.Bitmap) {
	next := closing.Number + lead
	var all, absent uint64
	var voters int
	for _, v := range r.Validators {
		if _, covered := v.KeysIn(next); covered && v.Role == Senate && (v.Status == Online || v.Status == Absent) {
			all += v.coins()
			if v.Status == Absent {
				absent += v.coins()
			}
		}
		if v.votesIn(next) {
			voters++
		}
	}
	for i, m := range closing.Table {
		v := r.Find(m.Address)
		if present.Has(cert.Member(i)) || v == nil || !v.votesIn(next) {
			continue
		}
		if voters > minVoters && absent+v.coins() <= all/absentShare {
			r.change(v, func() { v.Status = Absent })
			voters, absent = voters-1, absent+v.coins()
		}
	}
}

// Freeze returns the table of an epoch: the online senate validators whose keys cover it.
// Storers keep what they stored in the table before. If nobody qualifies, that table carries on.
func (r *Registry) Freeze(rules *Rules, e Number, before Table) Table {
	var table Table
	for _, v := range r.Validators {
		if !v.votesIn(e) {
			continue
		}
		m := Member{Address: v.Address, Stake: v.coins(), Peer: v.Peer}
		m.Keys, _ = v.KeysIn(e)
		if i, found := before.Find(v.Address); found {
			m.Stores = before[i].Stores
		}
		table = append(table, m)
	}
	if len(table) == 0 {
		return slices.Clone(before)
	}
	for i, stores := range shard.AssignStorers(rules.Shards, int(rules.MinStorers), table.holders()) {
		table[i].Stores = stores
	}
	return table
}
