package scaling

import (
	"math"
	"time"

	"github.com/dbscp/dbscp/internal/bench/costed"
	"github.com/dbscp/dbscp/shard"
)

// What the model takes as given about one beacon block.
const (
	hops            = 12  // one after another: five in each RBFT and three in Caravel, less one that overlaps
	syncs           = 6   // on that path
	beaconProposals = 3   // that are passed on
	voteBytes       = 400 // with its envelope
	crossShard      = 0.75
)

// model works out a saturated network's block time as a sum of stages, each as long as its slowest
// resource. It has the simulation's costs, and none of its queues or timers.
type model struct {
	costed.Network
	shards, validators, cores float64
	seated                    float64 // the chance that a validator is in a committee
}

func newModel(n costed.Network) model {
	v := float64(n.Validators)
	return model{n, float64(n.Params.Shards.Creation()), v, float64(n.Hardware.Cores), 1 - math.Exp(-float64(n.Params.Seats)/v)}
}

func (m model) block(perTransfer time.Duration) float64 {
	return perTransfer.Seconds() * float64(m.BlockTransfers)
}

// certificate returns the seconds to check one, in which two thirds of the members prove their seats.
func (m model) certificate() float64 {
	return m.Costs.Verify.Seconds() + m.seated*m.validators*2/3*(m.Costs.VerifyProof+m.Costs.AddKey).Seconds()
}

// gossip returns the seconds that one publication costs each node.
func (m model) gossip() float64 {
	return (m.Costs.GossipVerify + m.Costs.Transmit(voteBytes)*time.Duration(2*costed.Copies(m.Validators))).Seconds()
}

// waiting returns the mean seconds that a block loses to committees that draw fewer seats than a
// quorum, in its own shard and in the combining shard.
func (m model) waiting() float64 {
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
	c, members := m.Costs, m.seated*m.validators
	bodyBytes, check := c.TransferBytes+c.WitnessBytes+int(crossShard*float64(c.RelayBytes)), c.Witnessed
	if m.shards == 1 { // every voter stores the shard
		bodyBytes, check, members = c.TransferBytes, c.Execute, m.validators
	}
	bodyBytes *= m.BlockTransfers
	upload, transmit := members*m.Hardware.Transmit(bodyBytes).Seconds(), c.Transmit(bodyBytes).Seconds()
	vote := (c.Verify + c.VerifyProof + 2*c.Sign).Seconds() + m.certificate()
	tally := m.certificate() + m.seated*m.validators*2/3*c.AddSig.Seconds()
	quorum := c.Verify.Seconds() + m.validators*2/3*(c.AddSig+c.AddKey).Seconds()
	sits := m.shards * m.seated // committees, for one node

	var cpu costed.Outcome // seconds, for one node and one block of each shard
	cpu.CPUBy[costed.Transfers] = sits*m.block(check+c.Hold+c.Serve) + m.block(c.Admit+c.Store) + m.block(c.Recover+c.Build)*m.shards/m.validators
	cpu.CPUBy[costed.Signatures] = m.shards*c.Prove.Seconds() + sits*(vote+m.certificate()) + m.certificate() + 2*quorum
	cpu.CPUBy[costed.Messages] = 2*sits*transmit + (3*m.shards+2*m.validators+beaconProposals)*m.gossip()

	voting := (sits*(m.block(check+c.Hold)+transmit+vote) + 2*m.shards*m.gossip()) / m.cores
	shard := m.block(c.Build) + max(upload+m.block(check), voting) + 2*tally + vote + m.block(c.Hold)
	combine := m.shards*m.certificate()/m.cores + 2*tally + vote
	beacon := 2*m.certificate() + 2*(m.validators*m.gossip()/m.cores+quorum) + m.block(c.Store)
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
