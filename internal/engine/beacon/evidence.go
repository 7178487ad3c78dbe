package beacon

import (
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// accuse turns two ballots of one member and one step into evidence, if both signatures are real.
func (bc *Beacon) accuse(h *height, p *peers.Packet, member cert.Member, first, second wire.Signed) {
	if _, err := bc.head.Ring().Key(member); err != nil {
		bc.peers.Blame(p, err)
		return
	}
	evidence := &hashchain.Evidence{
		Validator:  h.state.Current.Table[member].Address,
		Keys:       bc.head.Ring().Reveal(member).Proof,
		Ballot:     first.Ballot,
		Rival:      second.Ballot.Block,
		Signatures: [2]sig.Signature{first.Signature, second.Signature},
	}
	bc.verifyEvidence(p, evidence, func() { bc.host.Gossip(link.Beacon, &wire.Evidence{Evidence: *evidence}) })
}

// OnEvidence takes the proof of an offence.
func (bc *Beacon) OnEvidence(p *peers.Packet, evidence *hashchain.Evidence) link.Verdict {
	if bc.head.State().CheckEvidence(evidence) != nil {
		return link.Keep
	}
	chain := bc.head.Chain()
	if !bc.wantsEvidence(evidence) {
		return bc.peers.PassSpare(p, evidence.Validator, func() error { return chain.VerifyEvidence(evidence) })
	}
	bc.verifyEvidence(p, evidence, func() {})
	return link.PassOn
}

func (bc *Beacon) verifyEvidence(p *peers.Packet, evidence *hashchain.Evidence, added func()) {
	if !bc.wantsEvidence(evidence) {
		return
	}
	chain := bc.head.Chain()
	bc.peers.Verify(p, func() error { return chain.VerifyEvidence(evidence) }, func() {
		if bc.addEvidence(evidence) {
			added()
			bc.Nudge()
		}
	})
}

func (bc *Beacon) wantsEvidence(evidence *hashchain.Evidence) bool {
	return len(bc.agenda.evidence) < maxEvidence && !bc.agenda.accuses(evidence.Validator) && bc.head.State().CheckEvidence(evidence) == nil
}

func (bc *Beacon) addEvidence(evidence *hashchain.Evidence) bool {
	if !bc.wantsEvidence(evidence) {
		return false
	}
	bc.host.Log().Warn("a validator signed twice", "validator", evidence.Validator, "height", evidence.Ballot.Height)
	bc.agenda.evidence = append(bc.agenda.evidence, evidence)
	return true
}
