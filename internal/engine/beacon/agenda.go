package beacon

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
)

// What may wait for a block.
const (
	maxEvidence = 64
	maxRequests = 1024
)

// agenda is the verified evidence and requests that wait for a beacon block, at most one of each
// for a validator.
type agenda struct {
	evidence []*hashchain.Evidence
	requests []*epoch.Request
	checked  *epoch.Registry // against which the requests' signatures were last checked
}

// nextBody returns all that the node would put in the next beacon block.
func (bc *Beacon) nextBody() hashchain.Body {
	s, a := bc.head.State(), &bc.agenda
	body := hashchain.Body{ParentDecision: bc.head.Decision()}
	body.Evidence = slices.Clone(a.evidence[:min(len(a.evidence), hashchain.MaxEvidence)])
	for _, q := range a.requests {
		if len(body.Requests) < hashchain.MaxRequests && !a.accuses(q.Validator) {
			body.Requests = append(body.Requests, q)
		}
	}
	if sub := bc.sources.Combiner.SubChain(); sub != nil && s.CheckSubChain(&sub.HashBlock, sub.Blocks, s.NextTime(bc.host.Timestamp())) == nil {
		body.SubChain = sub
	}
	if s.TakesOperations() {
		body.Operations = relaytx.Fit(bc.sources.Relays.Next(bc.head.Shards().Combining()), hashchain.MaxOperations)
	}
	return body
}

// learnWork takes up the work in a valid proposal, so that the node's clock starts with its proposer's.
func (bc *Beacon) learnWork(body *hashchain.Body) {
	for _, evidence := range body.Evidence {
		bc.addEvidence(evidence)
	}
	for _, b := range body.Operations {
		bc.sources.Relays.Keep(b)
	}
	if body.SubChain != nil {
		bc.sources.Combiner.AddSubChain(body.SubChain)
	}
	bc.Nudge()
}

// PruneAgenda drops what the head has dealt with.
func (bc *Beacon) PruneAgenda() {
	s, a := bc.head.State(), &bc.agenda
	a.evidence = slices.DeleteFunc(a.evidence, func(ev *hashchain.Evidence) bool { return s.CheckEvidence(ev) != nil })
	a.requests = slices.DeleteFunc(a.requests, func(q *epoch.Request) bool {
		return s.CheckRequest(q) != nil || a.checked.Find(q.Validator).Peer != s.Registry.Find(q.Validator).Peer
	})
	a.checked = s.Registry
}

// RepeatAgenda makes up for lost gossip.
func (bc *Beacon) RepeatAgenda() {
	if bc.signer.Votes() && len(bc.agenda.evidence) > 0 {
		bc.host.Gossip(link.Beacon, &wire.Evidence{Evidence: *bc.agenda.evidence[0]})
	}
	if v := bc.head.State().Registry.Run(bc.host.Self()); v != nil && bc.agenda.request(v.Address) != nil && !bc.signer.Silenced() {
		bc.host.Gossip(link.Beacon, &wire.Request{Anchor: bc.head.State().Head.Height, Request: *bc.agenda.request(v.Address)})
	}
	bc.SpeakUp()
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
