// Package legacy says how each earlier protocol differs from the latest.
//
// Code asks for a rule, and never for a version. Every rule here is false in the latest protocol, so its
// reader can skip whatever they guard, which is in files named for the protocol that needs it.
package legacy

// Latest is the newest protocol that this program speaks.
const Latest = 2

// Rules are the ways of an earlier protocol.
type Rules struct {
	// SharedDraws: a VRF output wins seats as it is, so validators with one key win theirs together.
	SharedDraws bool
	// DrawnCommittees: a shard's block needs two thirds of a committee that private draws seat, in two phases.
	DrawnCommittees bool
	// ChainedSeeds: a shard leader's own VRF draws the next leaders, and a block's anchor need not advance.
	ChainedSeeds bool
	// UnorderedRounds: members vote in any round that is due, at once.
	UnorderedRounds bool
	// OptionalRelays: members do not mind which bundles a block leaves out.
	OptionalRelays bool
	// LeadersPush: a block's leader sends all its bundles, however many validators there are.
	LeadersPush bool
	// OnePayoutQueue: payouts to any shard count towards one limit, at which all staking stops.
	OnePayoutQueue bool
	// HeadCounts: the house is paid by the head, the absent earn, and a full registry takes nobody.
	HeadCounts bool
	// NoArchive: only a shard's lasting storers have its history, and none is drawn.
	NoArchive bool
}

// Of returns the rules of a protocol up to [Latest]. The first release stored no number, so 0 means 1.
func Of(protocol uint64) Rules {
	if protocol > 1 {
		return Rules{}
	}
	return Rules{
		SharedDraws: true, DrawnCommittees: true, ChainedSeeds: true, UnorderedRounds: true,
		OptionalRelays: true, LeadersPush: true, OnePayoutQueue: true, HeadCounts: true, NoArchive: true,
	}
}
