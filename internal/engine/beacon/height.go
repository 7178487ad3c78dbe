package beacon

import (
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// loadedRounds is how long the beacon expects more from the shards after a loaded block.
const loadedRounds = 3

// height runs Caravel for the next beacon block. A node that does not vote runs it too, to learn the decision.
type height struct {
	state   *hashchain.State
	config  caravel.Config
	machine *caravel.Machine
	alarm   host.Alarm
	began   time.Time
	// notBefore is the earliest that the node starts the clock of its own accord.
	notBefore epoch.Time

	seen    map[cert.Member][]wire.Signed
	tallies map[hashchain.Ballot]*cert.Tally
	crowds  map[hashchain.Ballot]uint64 // the stake that has voted in a step, whatever for

	candidates []*candidate
	validating *candidate
	valid      map[common.Hash]*hashchain.Transition
	wanted     map[common.Hash]bool
	draws      map[hashchain.Index]draw
	ownBid     *wire.Bid // once sent, and until it is outbid
}

// Begin starts on the height after the head, unless it has.
func (bc *Beacon) Begin() {
	s := bc.head.State()
	if bc.height != nil && bc.height.state == s {
		return
	}
	if past := bc.height; past != nil { // which its timers would otherwise keep whole for seconds
		past.seen, past.tallies, past.candidates = nil, nil, nil
	}
	h := &height{
		state:   s,
		seen:    map[cert.Member][]wire.Signed{},
		tallies: map[hashchain.Ballot]*cert.Tally{},
		crowds:  map[hashchain.Ballot]uint64{},
		valid:   map[common.Hash]*hashchain.Transition{},
		wanted:  map[common.Hash]bool{},
		draws:   map[hashchain.Index]draw{},
	}
	lambda := bc.head.Chain().Lambda.Duration()
	h.config = caravel.Config{
		Epoch: s.Current.Number, Height: s.Head.Height + 1, Opened: bc.host.Now(),
		Lambda: lambda, Filter: bc.paces.after(s.Head).Filter(lambda), Sampled: bc.head.Chain().Sampled(s.Current),
		Priority: func(index hashchain.Index) (caravel.Priority, bool) {
			d := bc.drawProposer(h, index)
			return d.priority, d.seated
		},
	}
	bc.height, h.machine = h, caravel.New(h.config)
	if record := bc.signer.Resume(); record != nil {
		bc.resumeHeight(h, record)
	}
	bc.signer.SeekClearance()
	bc.bid(h)
}

func (bc *Beacon) resumeHeight(h *height, record *caravel.Record) {
	for _, b := range record.Blocks {
		t, err := h.state.Apply(b)
		if err != nil {
			bc.host.Halt(fmt.Errorf("the signing record does not fit the hash chain: %w", err))
			return
		}
		h.valid[b.Hash()] = t
	}
	var effects []caravel.Effect
	h.machine, effects = caravel.Resume(h.config, bc.host.Now(), record)
	bc.perform(h, effects)
}

// Nudge starts Caravel's clock if there is work, or when the heartbeat is due. It waits for the guard,
// or else the node would use up index 1 alone, on ballots that it cannot send.
func (bc *Beacon) Nudge() {
	h := bc.height
	if h.machine.Started() || bc.signer.AwaitsClearance() {
		return
	}
	due := bc.heartbeatDue(h.state.Head)
	if body := bc.nextBody(); body.HasWork() {
		due = h.state.Head.Time - min(h.state.Head.Time, epoch.Time(bc.head.Chain().MaxClockSkew))
	}
	switch due = max(due, h.notBefore); {
	case bc.host.Timestamp() < due:
		bc.host.SetAlarm(&h.alarm, due.Clock(), func() { bc.wake(h) })
	case bc.peers.Behind():
		bc.host.SetAlarm(&h.alarm, bc.host.Now().Add(bc.head.RoundTime()), func() { bc.wake(h) })
	default:
		bc.perform(h, h.machine.Start(bc.host.Now()))
	}
}

// heartbeatDue leaves loaded shards time for their next blocks, which an empty one would only delay.
// It goes by the head alone, so that every node starts its clock at the same time.
func (bc *Beacon) heartbeatDue(head *hashchain.Header) epoch.Time {
	wait := bc.head.Chain().Heartbeat
	if head.TxCount >= shards.LoadedTransactions {
		wait = max(wait, loadedRounds*min(wait, bc.head.Chain().RoundTime))
	}
	return head.Time.Add(wait)
}

func (bc *Beacon) wake(h *height) {
	if bc.height == h {
		bc.forgetOldVotes(h)
		bc.perform(h, h.machine.Tick(bc.host.Now()))
		bc.Nudge()
	}
}

func (bc *Beacon) perform(h *height, effects []caravel.Effect) {
	if h.began.IsZero() && h.machine.Started() {
		h.began = bc.host.Now()
	}
	for _, effect := range effects {
		if bc.height != h || bc.host.Halted() {
			return
		}
		switch effect := effect.(type) {
		case caravel.Save:
			bc.signer.Save(effect.Record)
		case caravel.Cast:
			bc.cast(h, effect)
		case caravel.Share:
			if bc.signer.Votes() {
				bc.host.Gossip(link.Beacon, &wire.Quorum{Quorum: *effect.Quorum})
			}
		case caravel.Build:
			bc.buildInTurn(h)
		case caravel.Fetch:
			bc.fetchBlock(h, effect.Block)
		case caravel.Commit:
			bc.commit(h, effect.Quorum)
		}
	}
	if at, ok := h.machine.Wake(); ok {
		bc.host.SetAlarm(&h.alarm, at, func() { bc.wake(h) })
	}
}

func (bc *Beacon) cast(h *height, c caravel.Cast) {
	if !bc.signer.MayCast() {
		return
	}
	m := wire.BeaconVote{Ballot: c.Ballot}
	var seats uint64
	if c.Ballot.Step == hashchain.Propose {
		m.Vote = bc.drawProposer(h, c.Ballot.Index).vote
	} else if m.Vote, seats = bc.signer.Draw(bc.head.Chain().Voters(h.state.Current, &c.Ballot)); seats == 0 {
		return
	}
	var signed bool
	switch m.Vote.Signature, signed = bc.signer.Ballot(&c.Ballot); {
	case !signed:
	case c.Ballot.Step == hashchain.Propose:
		bc.host.Gossip(link.Beacon, &wire.BeaconProposal{BeaconVote: m, Block: c.Block})
	default:
		bc.host.Gossip(link.Beacon, &m)
		_ = bc.countVote(h, &m) // the node has its own seat and key
	}
}

func (bc *Beacon) commit(h *height, q *hashchain.Quorum) {
	if bc.signer.Fresh() { // the height that a node starts in says nothing about the network
		bc.paces.after(h.state.Head).Observe(h.machine)
	}
	bc.host.Timed(host.StageBeacon, h.began)
	bc.decided(h.valid[q.Block], &hashchain.Decision{Index: q.Index, Certificate: q.Certificate})
}
