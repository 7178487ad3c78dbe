package engine

import "github.com/dbscp/dbscp/hashchain"

// finalise appends a decided block to the hash chain, and reports whether the node carries on.
// [Engine.proceed] must follow it, or a run of them.
func (e *Engine) finalise(t *hashchain.Transition, decision *hashchain.Decision) bool {
	e.holdToCheckpoint(t.Block)
	began := e.now()
	if !e.write("a beacon block", func() error { return e.store.Append(t, decision, e.unsavedKeys()) }) {
		return false
	}
	e.timed(StageStore, began)
	e.watchDecision(t.Block, decision)
	e.setHead(t.State, decision)
	if e.config.Observer.Final != nil {
		e.config.Observer.Final(t)
	}
	e.renewContests()
	e.noteLoad(t.Block)
	e.settleBodies(t.Block)
	e.settleHoldings(t.Block)
	for _, b := range t.Block.Payouts {
		e.keepBundle(b)
	}
	return !e.halted
}

func (e *Engine) setHead(s *hashchain.State, decision *hashchain.Decision) {
	e.state, e.decision = s, decision
	e.states.Add(s)
	if s.Head.Opens != nil {
		e.enterEpoch()
	}
}

func (e *Engine) enterEpoch() {
	if err := e.openRings(); err != nil {
		e.halt(err)
		return
	}
	e.meetValidators()
	e.takeSeat()
	e.log.Debug("entered an epoch", "epoch", e.state.Current.Number, "height", e.state.Head.Height, "votes", e.votes())
}

// proceed brings every part of the node up to the head.
func (e *Engine) proceed() {
	for _, step := range []func(){
		e.renewContests, e.pruneAgenda, e.beginHeight, e.assignStorers, e.pruneBodies, e.pruneBundles, e.advanceStorers,
		e.sweepHoldings, e.pullBundles, e.nudgeContests, e.speakUp, e.nudgeBeacon, e.unpark, e.catchUp, e.admit, e.moved,
	} {
		if !e.halted {
			step()
		}
	}
}
