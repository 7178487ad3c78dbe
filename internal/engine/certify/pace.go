package certify

import (
	"time"
)

// creditShare of a round is how long a shard leaves bundles uncredited while it has no transaction. The wait begins
// again with each epoch, so where those are shorter it is that share of one.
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
	cf.sayIfIdle(in)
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
	case cf.combines(in):
		return min(max(cf.shardsAwaited().Sub(in.work), 0), cf.head.Chain().CollectTime.Duration()+cf.shards.Stretch())
	case !in.urgent && !cf.head.State().Tips[in.id].Inbox.Lags(cf.head.Shards()):
		return min(cf.head.RoundTime(), cf.head.Chain().EpochTime.Duration()) / creditShare
	}
	return 0
}

func (cf *Certifier) hasWork(in *instance) bool {
	if cf.combines(in) {
		return cf.signer.Votes() && len(cf.collected()) > 0
	}
	st := cf.shards.Storer(in.id)
	return cf.waitingSeal(in) != nil || cf.signer.Votes() && st != nil && st.AtTip() && (st.Pool().Ready() || len(cf.shards.Relays().Next(in.id)) > 0)
}
