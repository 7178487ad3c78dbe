package certify

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// A block dies with its epoch, so a shard that needs longer than an epoch lasts would never have one. The beacon and
// the combining leader therefore keep an epoch open for a shard whose proposals keep missing theirs.
const (
	// A shard is overdue once so many short epochs in a row have cut it off. The first may only have been nearly over.
	overdueEpochs = 2
	// ampleRounds is the length of an epoch that is not short, and so the most that a faulty leader can make others wait.
	// It is more than a slow member allows a proposal to take.
	ampleRounds = 16
)

// ample returns from when a state's epoch has given its shards time enough.
func ample(s *hashchain.State) epoch.Time {
	return s.Began.Time.Add(ampleRounds * s.Chain().RoundTime)
}

// missedBy returns [instance.missed] for the instance that follows this one in a state.
func (in *instance) missedBy(s *hashchain.State) int {
	if in == nil || in.proposed.IsZero() || in.state.Tips[in.id].Hash != s.Tips[in.id].Hash || s.Began.Time >= ample(in.state) {
		return 0
	}
	return in.missed + 1
}

func (in *instance) overdue() bool { return in.missed >= overdueEpochs }

// Overdue returns until when the beacon should make no empty block, because a shard is overdue, or zero.
func (cf *Certifier) Overdue() epoch.Time {
	for _, in := range cf.creating() {
		if in.overdue() {
			return ample(in.state)
		}
	}
	return 0
}

// overdueAwaited returns until when the combining leader waits for an overdue shard's certified block, or zero.
// Busier shards would otherwise close the epoch with theirs.
func (cf *Certifier) overdueAwaited() epoch.Time {
	for _, in := range cf.creating() {
		if in.overdue() && !in.settled() {
			return ample(in.state)
		}
	}
	return 0
}
