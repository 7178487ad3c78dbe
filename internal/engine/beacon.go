package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// recordFormat is the version of the signing record's encoding.
const recordFormat = 1

// height runs Caravel for the next beacon block. A node that does not vote runs it too, to learn the decision.
type height struct {
	state   *hashchain.State
	config  caravel.Config
	machine *caravel.Machine
	alarm   alarm
	began   time.Time

	seen    map[cert.Member][]wire.Signed
	tallies map[hashchain.Ballot]*cert.Tally
	crowds  map[hashchain.Ballot]uint64 // the stake that has voted in a step, whatever for

	candidates []*candidate
	validating *candidate
	valid      map[common.Hash]*hashchain.Transition
	wanted     map[common.Hash]bool
	draws      map[hashchain.Index]draw
}

type savedRecord struct {
	Format  uint64
	Genesis common.Hash
	Record  *caravel.Record
}

func (e *Engine) loadRecord() error {
	data, err := e.config.Disk.Signing.Load()
	if errors.Is(err, disk.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	saved, err := codec.DecodeStored[savedRecord]("the signing record", recordFormat, data)
	switch {
	case err != nil:
		return err
	case saved.Genesis != e.chain.Genesis:
		return fmt.Errorf("the signing record belongs to another genesis, %v, while genesis.json is %v", saved.Genesis, e.chain.Genesis)
	}
	e.record = saved.Record
	return nil
}

func (e *Engine) beginHeight() {
	s := e.state
	if e.height != nil && e.height.state == s {
		return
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
	lambda := e.chain.Lambda.Duration()
	h.config = caravel.Config{
		Epoch: s.Current.Number, Height: s.Head.Height + 1, Opened: e.now(),
		Lambda: lambda, Filter: e.pace.Filter(lambda), Sampled: e.chain.Sampled(s.Current),
		Priority: func(index hashchain.Index) (caravel.Priority, bool) {
			d := e.drawProposer(h, index)
			return d.priority, d.seated
		},
	}
	e.height, h.machine = h, caravel.New(h.config)
	if e.record != nil && e.record.Height == h.config.Height {
		e.resumeHeight(h)
	}
	e.seekClearance()
	e.bid(h)
}

func (e *Engine) resumeHeight(h *height) {
	for _, b := range e.record.Blocks {
		t, err := h.state.Apply(b)
		if err != nil {
			e.halt(fmt.Errorf("the signing record does not fit the hash chain: %w", err))
			return
		}
		h.valid[b.Hash()] = t
	}
	for _, b := range e.record.Ballots {
		e.guard.cast[b] = true
	}
	e.guard.since = e.record.Index - 1
	var effects []caravel.Effect
	h.machine, effects = caravel.Resume(h.config, e.now(), e.record)
	e.performBeacon(h, effects)
}

// nudgeBeacon starts Caravel's clock if there is work, or when the heartbeat is due.
func (e *Engine) nudgeBeacon() {
	h := e.height
	if h.machine.Started() {
		return
	}
	due := e.heartbeatDue(h.state.Head)
	if body := e.nextBody(); body.HasWork() {
		due = h.state.Head.Time - min(h.state.Head.Time, epoch.Time(e.chain.MaxClockSkew))
	}
	switch {
	case e.timestamp() < due:
		e.setAlarm(&h.alarm, due.Clock(), func() { e.wakeBeacon(h) })
	case e.behind():
		e.setAlarm(&h.alarm, e.now().Add(e.tickInterval()), func() { e.wakeBeacon(h) })
	default:
		e.performBeacon(h, h.machine.Start(e.now()))
	}
}

// heartbeatDue leaves loaded shards time for their next blocks, which an empty one would only hold up.
// It goes by the head alone, so that every node starts its clock at the same time.
func (e *Engine) heartbeatDue(head *hashchain.Header) epoch.Time {
	wait := e.chain.Heartbeat
	if head.TxCount >= loadedTransactions {
		wait = max(wait, loadedRounds*min(wait, e.chain.RoundTime))
	}
	return head.Time.Add(wait)
}

func (e *Engine) wakeBeacon(h *height) {
	if e.height == h {
		e.forgetOldVotes(h)
		e.performBeacon(h, h.machine.Tick(e.now()))
		e.nudgeBeacon()
	}
}

func (e *Engine) performBeacon(h *height, effects []caravel.Effect) {
	if h.began.IsZero() && h.machine.Started() {
		h.began = e.now()
	}
	for _, effect := range effects {
		if e.height != h || e.halted {
			return
		}
		switch effect := effect.(type) {
		case caravel.Save:
			e.saveRecord(effect.Record)
		case caravel.Cast:
			e.cast(h, effect)
		case caravel.Share:
			if e.votes() {
				e.gossip(link.Beacon, &wire.Quorum{Quorum: *effect.Quorum})
			}
		case caravel.Build:
			e.buildInTurn(h)
		case caravel.Fetch:
			e.fetchBeaconBlock(h, effect.Block)
		case caravel.Commit:
			e.commit(h, effect.Quorum)
		}
	}
	if at, ok := h.machine.Wake(); ok {
		e.setAlarm(&h.alarm, at, func() { e.wakeBeacon(h) })
	}
}

func (e *Engine) saveRecord(r *caravel.Record) {
	if !e.keepsRecord() {
		return
	}
	e.record = r
	for _, b := range r.Ballots {
		e.guard.cast[b] = true
	}
	// A quorum that is sent again after a restart needs its signers' key proofs, who may not be back.
	if len(r.Quorums) > 0 && !e.write("key proofs", func() error { return e.store.SaveKeys(e.unsavedKeys()) }) {
		return
	}
	e.write("the signing record", func() error {
		return e.config.Disk.Signing.Save(codec.Encode(&savedRecord{recordFormat, e.chain.Genesis, r}))
	})
}

func (e *Engine) cast(h *height, c caravel.Cast) {
	if !e.mayCast() {
		return
	}
	m := wire.BeaconVote{Ballot: c.Ballot}
	if c.Ballot.Step == hashchain.Propose {
		m.Vote = e.drawProposer(h, c.Ballot.Index).vote
		m.Vote.Signature = e.seat.signer.Sign(e.chain.BallotStatement(&c.Ballot))
		e.gossip(link.Beacon, &wire.BeaconProposal{BeaconVote: m, Block: c.Block})
		return
	}
	var seats uint64
	if m.Vote, seats = e.chain.Voters(h.state.Current, &c.Ballot).Join(e.seat.member, e.seat.signer); seats > 0 {
		m.Vote.Signature = e.seat.signer.Sign(e.chain.BallotStatement(&c.Ballot))
		e.gossip(link.Beacon, &m)
		_ = e.countVote(h, &m) // the node has its own seat and key
	}
}

func (e *Engine) commit(h *height, q *hashchain.Quorum) {
	if e.fresh() { // the height that a node starts in says nothing about the network
		e.pace.Observe(h.machine)
	}
	e.timed(StageBeacon, h.began)
	if e.finalise(h.valid[q.Block], &hashchain.Decision{Index: q.Index, Certificate: q.Certificate}) {
		e.proceed()
	}
}
