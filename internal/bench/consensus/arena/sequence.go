package arena

import "time"

// Patience is how long a validator waits for a block that others have before it asks, or asks again.
const Patience = 2 * Latency

// Sequence is the machine of an engine that decides one height at a time. It runs a machine for each
// height, holds back messages that come early, and fetches the blocks that were decided without it.
type Sequence struct {
	// Open returns the machine for the height after a block. That finalises one block, as its last effect.
	Open func(now time.Duration, parent *Block) Machine
	// ProofBytes and ProofCost are of the proof that a fetched block is final.
	ProofBytes int
	ProofCost  time.Duration
	// Chain is the final blocks, from genesis.
	Chain []*Block

	current Machine
	early   []parked
	ahead   ID            // the last validator heard from at a later height
	askAt   time.Duration // or zero, if none has been
}

type parked struct {
	from ID
	sent onChain
}

// onChain is a message of the height after a block.
type onChain struct {
	Message
	height int
	parent uint64
}

type getBlocks struct{ after int }

type finalBlocks struct {
	blocks []*Block
	proof  int
}

func (getBlocks) Bytes() int     { return StepBytes }
func (f finalBlocks) Bytes() int { return len(f.blocks) * (BlockBytes + f.proof) }

func (s *Sequence) head() *Block { return s.Chain[len(s.Chain)-1] }

// Receive implements [Machine].
func (s *Sequence) Receive(now time.Duration, from ID, m Message, out *Effects) {
	switch m := m.(type) {
	case onChain:
		s.deliver(now, from, m, out)
	case getBlocks:
		if m.after < s.head().Height {
			out.Send(finalBlocks{s.Chain[m.after+1:], s.ProofBytes}, from)
		}
	case finalBlocks:
		head := s.head()
		for _, b := range m.blocks {
			if b.Parent == s.head().Hash {
				out.Spend(s.ProofCost + CheckBlock)
				out.Finalise(b)
				s.Chain = append(s.Chain, b)
			}
		}
		if s.head() != head {
			s.open(now, out)
		}
	}
}

func (s *Sequence) deliver(now time.Duration, from ID, m onChain, out *Effects) {
	switch head, done := s.head(), len(*out); {
	case m.parent == head.Hash:
		s.current.Receive(now, from, m.Message, out)
		s.perform(now, done, out)
	case m.height > head.Height+1:
		s.early, s.ahead = append(s.early, parked{from, m}), from
		if s.askAt == 0 {
			s.askAt = now + Patience
		}
	}
}

// Tick implements [Machine].
func (s *Sequence) Tick(now time.Duration, out *Effects) {
	if s.current == nil {
		s.open(now, out)
		return
	}
	if s.askAt != 0 && now >= s.askAt {
		s.askAt = now + 2*Patience // the answer has two ways to go
		out.Send(getBlocks{s.head().Height}, s.ahead)
	}
	done := len(*out)
	s.current.Tick(now, out)
	s.perform(now, done, out)
}

// Wake implements [Machine].
func (s *Sequence) Wake() time.Duration {
	if s.askAt != 0 {
		return min(s.askAt, s.current.Wake())
	}
	return s.current.Wake()
}

// perform addresses the current height's new messages, and moves on if it has been decided.
func (s *Sequence) perform(now time.Duration, done int, out *Effects) {
	for i := done; i < len(*out); i++ {
		switch e := &(*out)[i]; {
		case e.Message != nil:
			e.Message = onChain{e.Message, s.head().Height + 1, s.head().Hash}
		case e.Final != nil:
			s.Chain = append(s.Chain, e.Final)
			s.open(now, out)
			return
		}
	}
}

func (s *Sequence) open(now time.Duration, out *Effects) {
	early := s.early
	s.current, s.early, s.askAt = s.Open(now, s.head()), nil, 0
	s.Tick(now, out)
	for _, p := range early {
		s.deliver(now, p.from, p.sent, out)
	}
}
