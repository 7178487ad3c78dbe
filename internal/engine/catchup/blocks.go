package catchup

import (
	"errors"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// laggardShare of a round is how long a node that is one block behind waits for Caravel to decide it.
const laggardShare = 8

// Run fetches final blocks while any peer claims to have more. A claim costs nothing but a request.
func (cu *Catchup) Run() {
	if cu.leap() {
		return
	}
	have := cu.head.State().Head.Height
	item := wire.Item{Kind: wire.BlocksItem, Number: uint64(have + 1)}
	if cu.peers.Fetching(item) {
		return
	}
	turn := cu.peers.NextTurn()
	ahead := func() []link.Peer {
		return cu.peers.Claiming(turn, func(s *wire.Status) bool { return s.Height > have && s.Tail <= have+1 })
	}
	if len(ahead()) == 0 {
		return
	}
	var delay time.Duration
	if cu.peers.Height() <= have+1 {
		delay = cu.head.RoundTime() / laggardShare
	}
	cu.peers.Fetch(item, delay, func() bool { return cu.head.State().Head.Height == have && cu.leaping == nil && len(ahead()) > 0 }, ahead)
}

// OnBlocks takes final blocks that the node asked for.
func (cu *Catchup) OnBlocks(p *peers.Packet, m *wire.Blocks) {
	if len(m.Blocks) == 0 || len(m.Blocks) > maxBlocksPerBatch {
		cu.peers.Blame(p, errors.New("a batch of blocks is empty or too long"))
		return
	}
	item := wire.Item{Kind: wire.BlocksItem, Number: uint64(m.Blocks[0].Height)}
	if !cu.peers.Expects(p, item) {
		return
	}
	s, ring, headRing := cu.head.State(), cu.head.Ring(), cu.head.HeadRing()
	var transitions []*hashchain.Transition
	var decisions []*hashchain.Decision
	var unknown *hashchain.UnknownProtocol
	cu.peers.VerifyAnswer(p, item, func() (err error) {
		for i, b := range m.Blocks {
			decision := &m.Last
			if i+1 < len(m.Blocks) && m.Blocks[i+1].ParentDecision != nil {
				decision = m.Blocks[i+1].ParentDecision
			}
			if err = s.Chain().VerifyDecision(s.Current, &b.Header, decision, ring); err != nil {
				break
			}
			var t *hashchain.Transition
			if t, err = head.Validate(s, b, ring, headRing); err != nil {
				if b.Whole() { // or its sender may have made the plan up
					unknown, _ = errors.AsType[*hashchain.UnknownProtocol](err)
				}
				break
			}
			transitions, decisions, s, headRing = append(transitions, t), append(decisions, decision), t.State, ring
			if b.Opens != nil {
				break
			}
		}
		if len(transitions) > 0 || unknown != nil {
			return nil // whatever is wrong with the rest comes up when that is asked for
		}
		return err
	}, func() {
		for i, t := range transitions {
			if !cu.events.Finalise(t, decisions[i]) {
				return
			}
		}
		if unknown != nil {
			cu.host.Halt(unknown)
		}
		cu.events.Proceed()
	})
}
