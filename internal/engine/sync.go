package engine

import (
	"errors"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// laggardShare of a round is how long a node that is one block behind waits for Caravel to decide it.
const laggardShare = 8

// syncing is how the node is catching up.
type syncing struct {
	tail    epoch.Height // the lowest height from which it has every beacon block
	leaping *leaping
	walked  bool // it has followed the checkpoint back
	near    bool // its leaps have reached the checkpoint's epoch
	doubted bool // it has said that a peer disagrees with the checkpoint
}

// catchUp fetches final blocks while any peer claims to have more. A claim costs nothing but a request.
func (e *Engine) catchUp() {
	if e.leap() {
		return
	}
	head := e.state.Head.Height
	item := wire.Item{Kind: wire.BlocksItem, Number: uint64(head + 1)}
	if e.wants[item] != nil {
		return
	}
	turn := e.nextTurn()
	ahead := func() []link.Peer {
		return e.claiming(turn, func(s *wire.Status) bool { return s.Height > head && s.Tail <= head+1 })
	}
	if len(ahead()) == 0 {
		return
	}
	var delay time.Duration
	if e.peersHeight() <= head+1 {
		delay = e.chain.RoundTime.Duration() / laggardShare
	}
	e.fetch(item, delay, func() bool { return e.state.Head.Height == head && e.syncing.leaping == nil && len(ahead()) > 0 }, ahead)
}

func (e *Engine) onBlocks(p *packet, m *wire.Blocks) {
	if len(m.Blocks) == 0 || len(m.Blocks) > maxBlocksPerBatch {
		e.blame(p, errors.New("a batch of blocks is empty or too long"))
		return
	}
	item := wire.Item{Kind: wire.BlocksItem, Number: uint64(m.Blocks[0].Height)}
	if !e.expects(p, item) {
		return
	}
	s, ring, headRing := e.state, e.ring(), e.headRing()
	var transitions []*hashchain.Transition
	var decisions []*hashchain.Decision
	e.verifyAnswer(p, item, func() (err error) {
		for i, b := range m.Blocks {
			decision := &m.Last
			if i+1 < len(m.Blocks) && m.Blocks[i+1].ParentDecision != nil {
				decision = m.Blocks[i+1].ParentDecision
			}
			if err = e.chain.VerifyDecision(s.Current, &b.Header, decision, ring); err != nil {
				break
			}
			var t *hashchain.Transition
			if t, err = validateBlock(s, b, ring, headRing); err != nil {
				break
			}
			transitions, decisions, s, headRing = append(transitions, t), append(decisions, decision), t.State, ring
			if b.Opens != nil {
				break
			}
		}
		if len(transitions) > 0 {
			return nil // whatever is wrong with the rest comes up when that is asked for
		}
		return err
	}, func() {
		for i, t := range transitions {
			if !e.finalise(t, decisions[i]) {
				return
			}
		}
		e.proceed()
	})
}
