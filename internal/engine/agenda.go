package engine

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/sig"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/relaytx"
)

// agenda is the verified evidence and requests that wait for a beacon block, at most one of each
// for a validator.
type agenda struct {
	evidence []*hashchain.Evidence
	requests []*epoch.Request
	checked  *epoch.Registry // against which the requests' signatures were last checked

	generating bool // a new key root
}

// nextBody returns all that the node would put in the next beacon block.
func (e *Engine) nextBody() hashchain.Body {
	s, a := e.state, &e.agenda
	body := hashchain.Body{ParentDecision: e.decision}
	body.Evidence = slices.Clone(a.evidence[:min(len(a.evidence), hashchain.MaxEvidence)])
	for _, q := range a.requests {
		if len(body.Requests) < hashchain.MaxRequests && !a.accuses(q.Validator) {
			body.Requests = append(body.Requests, q)
		}
	}
	beacon := e.chain.Shards.Combining()
	if sub := e.contests[beacon].subChain; sub != nil && s.CheckSubChain(&sub.HashBlock, sub.Blocks, s.NextTime(e.timestamp())) == nil {
		body.SubChain = sub
	}
	if s.TakesOperations() {
		body.Operations = relaytx.Fit(e.nextBundles(beacon), hashchain.MaxOperations)
	}
	return body
}

// learnWork takes up the work in a valid proposal, so that the node's clock starts with its proposer's.
func (e *Engine) learnWork(body *hashchain.Body) {
	for _, evidence := range body.Evidence {
		e.addEvidence(evidence)
	}
	for _, b := range body.Operations {
		e.keepBundle(b)
	}
	if body.SubChain != nil {
		e.addSubChain(body.SubChain)
	}
	e.nudgeBeacon()
}

func (e *Engine) pruneAgenda() {
	s, a := e.state, &e.agenda
	a.evidence = slices.DeleteFunc(a.evidence, func(ev *hashchain.Evidence) bool { return s.CheckEvidence(ev) != nil })
	a.requests = slices.DeleteFunc(a.requests, func(q *epoch.Request) bool {
		return s.CheckRequest(q) != nil || a.checked.Find(q.Validator).Peer != s.Registry.Find(q.Validator).Peer
	})
	a.checked = s.Registry
}

// repeatAgenda makes up for lost gossip.
func (e *Engine) repeatAgenda() {
	if e.votes() && len(e.agenda.evidence) > 0 {
		e.gossip(link.Beacon, &wire.Evidence{Evidence: *e.agenda.evidence[0]})
	}
	if v := e.state.Registry.Run(e.self); v != nil && e.agenda.request(v.Address) != nil && !e.guard.silenced {
		e.gossip(link.Beacon, &wire.Request{Anchor: e.state.Head.Height, Request: *e.agenda.request(v.Address)})
	}
	e.speakUp()
}

func (a *agenda) accuses(validator common.Address) bool {
	return slices.ContainsFunc(a.evidence, func(ev *hashchain.Evidence) bool { return ev.Validator == validator })
}

func (a *agenda) request(validator common.Address) *epoch.Request {
	if i := slices.IndexFunc(a.requests, func(q *epoch.Request) bool { return q.Validator == validator }); i >= 0 {
		return a.requests[i]
	}
	return nil
}

// accuse turns two ballots of one member and one step into evidence, if both signatures are real.
func (e *Engine) accuse(h *height, p *packet, member cert.Member, first, second wire.Signed) {
	if _, err := e.ring().Key(member); err != nil {
		e.blame(p, err)
		return
	}
	evidence := &hashchain.Evidence{
		Validator:  h.state.Current.Table[member].Address,
		Keys:       e.ring().Reveal(member).Proof,
		Ballot:     first.Ballot,
		Rival:      second.Ballot.Block,
		Signatures: [2]sig.Signature{first.Signature, second.Signature},
	}
	e.verifyEvidence(p, evidence, func() { e.gossip(link.Beacon, &wire.Evidence{Evidence: *evidence}) })
}

func (e *Engine) onEvidence(p *packet, evidence *hashchain.Evidence) link.Verdict {
	if e.state.CheckEvidence(evidence) != nil {
		return link.Keep
	}
	if !e.wantsEvidence(evidence) {
		return e.passSpare(p, evidence.Validator, func() error { return e.chain.VerifyEvidence(evidence) })
	}
	e.verifyEvidence(p, evidence, func() {})
	return link.PassOn
}

func (e *Engine) verifyEvidence(p *packet, evidence *hashchain.Evidence, added func()) {
	if !e.wantsEvidence(evidence) {
		return
	}
	e.verify(p, func() error { return e.chain.VerifyEvidence(evidence) }, func() {
		if e.addEvidence(evidence) {
			added()
			e.nudgeBeacon()
		}
	})
}

func (e *Engine) wantsEvidence(evidence *hashchain.Evidence) bool {
	return len(e.agenda.evidence) < maxEvidence && !e.agenda.accuses(evidence.Validator) && e.state.CheckEvidence(evidence) == nil
}

func (e *Engine) addEvidence(evidence *hashchain.Evidence) bool {
	if !e.wantsEvidence(evidence) {
		return false
	}
	e.log.Warn("a validator signed twice", "validator", evidence.Validator, "height", evidence.Ballot.Height)
	e.agenda.evidence = append(e.agenda.evidence, evidence)
	return true
}

func (e *Engine) onRequest(p *packet, q *epoch.Request) link.Verdict {
	s := e.state
	if s.CheckRequest(q) != nil || s.Registry.Find(q.Validator).Peer != p.Origin {
		return link.Keep
	}
	check := func() error { return s.Registry.VerifyRequest(s.Moment(), q) }
	if !e.wantsRequest(q) {
		return e.passSpare(p, q.Validator, check)
	}
	e.verify(p, check, func() {
		if e.state.CheckRequest(q) == nil && e.state.Registry.Find(q.Validator).Peer == p.Origin {
			e.addRequest(q)
		}
	})
	return link.PassOn
}

// wantsRequest lets a renewal replace a mere sign of presence.
func (e *Engine) wantsRequest(q *epoch.Request) bool {
	if old := e.agenda.request(q.Validator); old != nil {
		return old.Renewal == nil && q.Renewal != nil
	}
	return len(e.agenda.requests) < maxRequests
}

func (e *Engine) addRequest(q *epoch.Request) bool {
	if !e.wantsRequest(q) {
		return false
	}
	a := &e.agenda
	a.requests = append(slices.DeleteFunc(a.requests, func(old *epoch.Request) bool { return old.Validator == q.Validator }), q)
	return true
}
