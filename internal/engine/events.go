package engine

import (
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// Start is the first event.
func (e *Engine) Start() {
	e.signer.Start()
	e.host.InTurn(e.enterEpoch, e.proceed, e.tick)
}

// tick does the chores that no event prompts.
func (e *Engine) tick() {
	e.signer.Question()
	e.peers.TellNext()
	e.peers.Sweep()
	e.archivist.Tick()
	e.shards.Sweep()
	e.intake.Reoffer()
	e.beacon.RepeatAgenda()
	e.approvals.Tick()
	e.catchup.Run()
	e.catchup.Backfill()
	e.shards.Prune()
	e.host.After(e.head.RoundTime(), e.tick)
}

func (e *Engine) decided(t *hashchain.Transition, decision *hashchain.Decision) {
	if e.finalise(t, decision) {
		e.proceed()
	}
}

// finalise appends a decided block to the hash chain, and reports whether the node carries on.
// [Engine.proceed] must follow it, or a run of them.
func (e *Engine) finalise(t *hashchain.Transition, decision *hashchain.Decision) bool {
	e.signer.WatchDecision(t.Block, decision)
	if !e.head.Append(t, decision) {
		return false
	}
	if t.Block.Opens != nil {
		e.enterEpoch()
	}
	e.host.Final(t)
	e.certify.Renew()
	e.certify.Expect(t.Block)
	e.shards.Settle(t.Block)
	return !e.host.Halted()
}

func (e *Engine) landed() {
	e.enterEpoch()
	e.proceed()
}

func (e *Engine) enterEpoch() {
	if err := e.head.OpenRings(); err != nil {
		e.host.Halt(err)
		return
	}
	e.peers.MeetValidators()
	e.signer.TakeSeat()
	e.host.Log().Debug("entered an epoch", "epoch", e.State().Current.Number, "height", e.State().Head.Height, "votes", e.signer.Votes())
}

// proceed brings every part of the node up to the head.
func (e *Engine) proceed() {
	e.host.InTurn(
		e.certify.Renew, e.beacon.PruneAgenda, e.beacon.Begin, e.archivist.Proceed, e.shards.Proceed, e.certify.NudgeAll,
		e.beacon.SpeakUp, e.approvals.Renew, e.beacon.Nudge, e.peers.Unpark, e.catchup.Run, e.intake.Admit, e.host.Moved,
	)
}

// advanced moves on whatever waited for a storer.
func (e *Engine) advanced() {
	e.host.InTurn(e.certify.NudgeAll, e.beacon.Nudge, e.intake.Admit, e.host.Moved)
}

// credited moves on whatever waited for a bundle.
func (e *Engine) credited(destination shard.ID) {
	e.certify.Nudge(destination)
	e.beacon.Nudge()
	e.intake.Admit()
	e.host.Moved()
}
