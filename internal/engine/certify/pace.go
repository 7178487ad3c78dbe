package certify

import (
	"slices"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine/shards"
)

// creditShare of a round is how long a shard leaves bundles uncredited while it has no transaction.
const creditShare = 2

// nudge tells an instance's machine whether there is work.
func (cf *Certifier) nudge(in *instance) {
	in.nudges++
	now := cf.host.Now()
	urgent := !cf.combines(in) && cf.shards.Storer(in.id) != nil && cf.shards.Storer(in.id).Pool().Ready()
	switch {
	case !cf.hasWork(in):
		in.work = time.Time{}
	case in.work.IsZero() || urgent && !in.urgent: // the backup's wait starts with the leader's
		in.work = now
	}
	in.urgent = urgent
	in.due = cf.dueTime(in, now)
	cf.perform(in, in.machine.Work(now, in.due))
}

// dueTime returns from when the leader should propose, or zero. Patience that is cut short ends now and
// not in the past, or the backup would find the leader already late.
func (cf *Certifier) dueTime(in *instance, now time.Time) time.Time {
	if in.work.IsZero() {
		return time.Time{}
	}
	switch due := in.work.Add(cf.patience(in)); {
	case !due.Before(in.due) || due.After(now):
		return due
	case in.due.After(now):
		return now
	}
	return in.due
}

// patience is how long a leader lets work wait for more. Credits already count in their receivers'
// balances, so they can wait for a block that a transaction calls for.
func (cf *Certifier) patience(in *instance) time.Duration {
	switch {
	case cf.combines(in) && cf.awaitsShards():
		return cf.head.Chain().CollectTime.Duration() + cf.shards.Stretch()
	case !cf.combines(in) && !in.urgent && !cf.head.State().Tips[in.id].Inbox.Lags(cf.head.Shards()):
		return cf.head.RoundTime() / creditShare
	}
	return 0
}

func (cf *Certifier) hasWork(in *instance) bool {
	if cf.combines(in) {
		return cf.signer.Votes() && len(cf.collected()) > 0
	}
	st := cf.shards.Storer(in.id)
	return cf.signer.Votes() && st != nil && st.AtTip() && (st.Pool().Ready() || len(cf.shards.Relays().Next(in.id)) > 0)
}

// NoteLoad marks the shards whose new final block suggests that they are already building the next.
// Without this, shards fall into groups that take turns, each waiting out the other's beacon block.
func (cf *Certifier) NoteLoad(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if header.TxCount >= shards.LoadedTransactions {
			cf.instances[header.Shard].loaded = cf.host.Now()
		}
	}
}

// awaitsShards reports whether a shard that has no certified block is known to be at work.
func (cf *Certifier) awaitsShards() bool {
	now := cf.host.Now()
	return slices.ContainsFunc(cf.creating(), func(in *instance) bool {
		return len(in.certified) == 0 && min(now.Sub(in.proposed), now.Sub(in.loaded)) < cf.head.RoundTime()+cf.shards.Stretch()
	})
}
