package scaling

import (
	"math"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/internal/bench/costs"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// What the model takes as given about one beacon block.
const (
	beaconProposals = 3   // that are passed on
	voteBytes       = 400 // with its envelope
	spareSeats      = 6   // that a leader asks beyond its lead
)

// model works out a saturated network's block time as a sum of stages, each as long as its slowest
// resource. It has the simulation's costs, and none of its queues or timers. It knows neither dials nor
// the gossip mesh, so it is only for a clique.
type model struct {
	costed.Network
	shards, validators, cores float64

	drawn   bool    // committees are protocol 1's
	phases  float64 // of a certificate
	members float64 // that vote in each
	guests  float64 // those of them that do not store the shard
}

func newModel(n costed.Network) model {
	v := float64(n.Validators)
	m := model{Network: n, shards: float64(n.Params.Shards.Creation()), validators: v, cores: float64(n.Hardware.Cores), phases: 1}
	owners := func(seats uint64) float64 { return v * (1 - math.Exp(-float64(seats)/v)) }
	if m.drawn = legacy.Of(n.Params.Protocol).DrawnCommittees; m.drawn {
		m.phases, m.members = 2, owners(n.Params.Seats)
	} else {
		m.members = owners(n.Params.Lead + spareSeats)
	}
	m.guests = m.members * (1 - 1/m.shards)
	if third := math.Floor(v/3) + 2; !m.drawn && third-v/m.shards < m.guests {
		m.members, m.guests = third, max(third-v/m.shards, 0)
	}
	return m
}

func (m model) block(perTransfer time.Duration) float64 {
	return perTransfer.Seconds() * float64(m.BlockTransfers)
}

// certificate returns the seconds to check one. In protocol 1 two thirds of the members prove their
// seats, and later only the leader proves its draw.
func (m model) certificate() float64 {
	if m.drawn {
		return m.Costs.Verify.Seconds() + m.members*2/3*(m.Costs.VerifyProof+m.Costs.AddKey).Seconds()
	}
	return (m.Costs.Verify + m.Costs.VerifyProof + m.Costs.Output).Seconds() + m.members*m.Costs.AddKey.Seconds()
}

// gossip returns the seconds that one publication costs each node, with its share of the sending.
func (m model) gossip() float64 { return 2 * m.Costs.Transmit(voteBytes).Seconds() }

// writing returns the seconds that the slowest storer's loop spends on a beacon block's tx blocks. Where a shard's
// own storers have too little stake another is drawn, which then writes two shards, one after the other.
func (m model) writing() float64 {
	one := m.block(m.Costs.Store+m.Costs.Settle) + m.Costs.Flush(m.BlockTransfers*m.Costs.StoredBytes).Seconds()
	if legacy.Of(m.Params.Protocol).NoArchive || m.shards < 3 {
		return one
	}
	return 2 * one
}

// waiting returns the mean seconds that a block loses to committees that draw fewer seats than a
// quorum, in its own shard and in the combining shard.
func (m model) waiting() float64 {
	if !m.drawn {
		return 0
	}
	shares, chance := float64(m.Params.SharesPerShard), float64(m.Params.Seats)/float64(m.Params.SharesPerShard)
	short, exactly := 0.0, math.Pow(1-chance, shares)
	for seats := 0.0; seats < float64(shard.Quorum(m.Params.Seats)); seats++ {
		short += exactly
		exactly *= (shares - seats) / (seats + 1) * chance / (1 - chance)
	}
	return 2 * short / (1 - short) * m.Params.RoundTime.Duration().Seconds()
}

// outcome multiplies the stages' time by a factor, which is all that is fitted.
func (m model) outcome(factor float64) *costed.Outcome {
	c, storers := m.Costs, m.validators/m.shards
	storerBytes, guestBytes := m.BlockTransfers*common.HashLength, m.BlockTransfers*(c.TransferBytes+c.WitnessBytes+int(costs.CrossShard*float64(c.RelayBytes)))
	vote, draws := (c.VerifyProof + c.Sign).Seconds(), 0.0
	if m.drawn {
		storerBytes, vote, draws = m.BlockTransfers*c.TransferBytes, vote+(c.Verify+c.Sign).Seconds()+m.certificate(), m.shards*c.Prove.Seconds()
	}
	toGuests, check := m.guests*m.Hardware.Transmit(guestBytes).Seconds(), m.block(c.Witnessed)
	switch {
	case m.guests == 0:
		check = m.block(c.Execute)
	case !m.drawn && m.guests*float64(guestBytes) > engine.DefaultOwnUpload: // the storers execute the block, and then share the sending
		toGuests, check = toGuests/storers, check+m.block(c.Execute+c.Witness)
	}
	upload, transmit := toGuests+(storers-1)*m.Hardware.Transmit(storerBytes).Seconds(), c.Transmit(guestBytes).Seconds()
	tally := m.certificate() + m.members*c.AddSig.Seconds()
	quorum := c.Verify.Seconds() + m.validators*2/3*(c.AddSig+c.AddKey).Seconds()
	sits, visits := m.shards*m.members/m.validators, m.shards*m.guests/m.validators // committees, for one node

	var cpu costed.Outcome // seconds, for one node and one block of each shard
	checking := visits*m.block(c.Witnessed) + sits*m.block(c.Hold) + m.block(c.Execute)
	cpu.CPUBy[costed.Transfers] = checking + m.block(c.Admit+c.Pool+c.Store+c.Settle+c.Credit+c.Background) + m.block(c.Recover+c.Build)/storers
	cpu.CPUBy[costed.Signatures] = draws + sits*vote + (m.shards+1)*m.certificate() + 2*quorum
	cpu.CPUBy[costed.Messages] = 2*visits*transmit + ((m.phases+1)*m.shards+2*m.validators+beaconProposals)*m.gossip()/2

	voting := (checking + m.block(c.Admit) + 2*visits*transmit + sits*vote + m.shards*m.gossip()) / m.cores
	shard := m.block(c.Build) + max(upload+check, voting) + m.phases*tally + vote + m.block(c.Hold) + c.Flush(m.BlockTransfers*c.HeldBytes).Seconds()
	combine := m.shards*m.certificate()/m.cores + m.phases*tally + vote
	beacon := 2*m.certificate() + 2*(m.validators*m.gossip()/m.cores+quorum) + m.writing()
	// One after another: two hops for each phase of each certificate, one to pass it on and three in Caravel, less one that overlaps.
	hops, syncs := time.Duration(4*m.phases+4), time.Duration(2*m.phases+2)
	seconds := factor * (shard + combine + beacon + (hops*m.Hardware.Latency + syncs*(c.SyncCPU+c.SyncWait)).Seconds())
	waiting := m.waiting()
	// While any shard is stuck, the combining leader gives it the collect time.
	stuck := waiting / 2 / (seconds + waiting)
	seconds += waiting + m.Params.CollectTime.Duration().Seconds()*(1-math.Pow(1-stuck, m.shards-1))

	o := &costed.Outcome{PerSecond: m.shards * float64(m.BlockTransfers) / seconds, BlockTime: 1000 * seconds, Upload: upload / seconds, Waiting: waiting / seconds}
	for use, spent := range cpu.CPUBy {
		o.CPUBy[use] = spent / m.cores / seconds
		o.CPU += o.CPUBy[use]
	}
	return o
}

// proofOfWork returns the transfers a second of one chain with the same blocks, whose miners pass a
// block on once they have checked it. Its blocks come as often as they can while few are orphaned.
func proofOfWork(n costed.Network) float64 {
	const fanOut, orphaned = 8, 0.05
	m := newModel(n)
	hop := (n.Hardware.Latency + n.Hardware.Transmit(fanOut*n.BlockTransfers*n.Costs.TransferBytes)).Seconds() + m.block(n.Costs.Execute+n.Costs.Store)
	delay := hop * max(1, math.Log(m.validators)/math.Log(fanOut))
	return float64(n.BlockTransfers) * (1 - orphaned) / (delay / -math.Log(1-orphaned))
}
