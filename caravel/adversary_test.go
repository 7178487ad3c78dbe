package caravel_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
)

// Four honest nodes hold 7 of 10 coins, which is just a quorum. The Byzantine voter holds the rest and
// has cast every possible ballot, so it can complete a quorum for whom it likes, when it likes.
const (
	byzantineStake = 3
	quorumStake    = 7
)

var honestStakes = [...]int{2, 2, 2, 1}

type node struct {
	id      int
	config  caravel.Config
	machine *caravel.Machine
	now     time.Time
	record  *caravel.Record
	blocks  map[common.Hash]*hashchain.Block
	wanted  []common.Hash
	decided common.Hash
}

type message struct {
	from   *node
	effect caravel.Effect // a Cast or a Share
}

type network struct {
	t      *rapid.T
	nodes  []*node
	queue  []message
	cast   []hashchain.Ballot // each once, in order
	voters map[hashchain.Ballot]*[len(honestStakes)]bool
	signed map[[3]int]common.Hash // by node, index and step
}

func TestNoForkUnderAnAdversaryAndADecisionOnceDeliveryIsFair(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t)
		for range 200 {
			n.meddle()
		}
		n.requireNoFork()
		earlier := n.quorums(byzantineStake)

		// All that was in flight is lost, and the Byzantine voter falls silent.
		n.queue, n.cast, n.voters = nil, nil, map[hashchain.Ballot]*[len(honestStakes)]bool{}
		for range 1000 {
			if !slices.ContainsFunc(n.nodes, func(v *node) bool { return v.decided == common.Hash{} }) {
				break
			}
			n.deliverAll()
		}
		for _, v := range n.nodes {
			if v.decided == (common.Hash{}) || v.decided != n.nodes[0].decided {
				t.Fatalf("node %d, in index %d, decided %s, and node 0 %s", v.id, v.machine.Index(), name(v.decided), name(n.nodes[0].decided))
			}
		}
		for _, b := range earlier {
			if b.Step == hashchain.Precommit && b.Block != n.nodes[0].decided {
				t.Fatalf("%s was decided, after a quorum for %s", name(n.nodes[0].decided), describeBallot(b))
			}
		}
	})
}

func newNetwork(t *rapid.T) *network {
	n := &network{t: t, voters: map[hashchain.Ballot]*[len(honestStakes)]bool{}, signed: map[[3]int]common.Hash{}}
	for id := range honestStakes {
		v := &node{id: id, now: origin, blocks: map[common.Hash]*hashchain.Block{}}
		v.config = caravel.Config{Height: 1, Opened: origin, Lambda: lambda, Filter: lambda, Priority: func(i hashchain.Index) (caravel.Priority, bool) {
			return caravel.Priority{byte(1 + (id+int(i))%len(honestStakes))}, true
		}}
		v.machine = caravel.New(v.config)
		n.nodes = append(n.nodes, v)
	}
	return n
}

// meddle is one move of the adversary, against one node. Nodes' clocks drift apart without limit.
func (n *network) meddle() {
	v := n.nodes[rapid.IntRange(0, len(n.nodes)-1).Draw(n.t, "node")]
	switch rapid.SampledFrom([]string{"wait", "quorum", "quorum", "wait", "propose", "fetch", "quorum", "restart", "bid"}).Draw(n.t, "move") {
	case "wait":
		if at, ok := v.machine.Wake(); ok && at.After(v.now) {
			v.now = at
		}
		n.perform(v, v.machine.Start(v.now))
	case "quorum":
		// A node that commits only stops voting, which the adversary can arrange anyway.
		quorums := slices.DeleteFunc(n.quorums(byzantineStake), func(b hashchain.Ballot) bool {
			return b.Step == hashchain.Precommit || !v.machine.Needs(b)
		})
		if len(quorums) > 0 {
			b := quorums[rapid.IntRange(0, len(quorums)-1).Draw(n.t, "quorum")]
			n.perform(v, v.machine.Reached(v.now, &hashchain.Quorum{Ballot: b}))
		}
	case "propose":
		b := block(rapid.SampledFrom([]string{"A", "B"}).Draw(n.t, "block"))
		v.blocks[b.Hash()] = b
		n.perform(v, v.machine.Proposed(v.now, v.machine.Index(), caravel.Priority{}, b))
	case "bid":
		v.machine.Bid(v.now, caravel.Priority{})
	case "fetch":
		n.serve(v)
	case "restart":
		v.machine, v.wanted = caravel.New(v.config), nil
		clear(v.blocks)
		if v.record != nil {
			for _, b := range v.record.Blocks {
				v.blocks[b.Hash()] = b
			}
			var effects []caravel.Effect
			v.machine, effects = caravel.Resume(v.config, v.now, v.record)
			n.perform(v, effects)
		}
	}
}

func (n *network) deliverAll() {
	queue, quorums := n.queue, n.quorums(0)
	n.queue = nil
	for _, v := range n.nodes {
		for _, m := range queue {
			switch e := m.effect.(type) {
			case caravel.Share:
				n.perform(v, v.machine.Reached(v.now, e.Quorum))
			case caravel.Cast:
				if priority, _ := m.from.config.Priority(e.Ballot.Index); e.Block != nil {
					v.blocks[e.Ballot.Block] = e.Block
					n.perform(v, v.machine.Proposed(v.now, e.Ballot.Index, priority, e.Block))
				}
			}
		}
		for _, b := range quorums {
			n.perform(v, v.machine.Reached(v.now, &hashchain.Quorum{Ballot: b}))
		}
		n.serve(v)
		v.now = v.now.Add(lambda / 2)
		n.perform(v, v.machine.Start(v.now))
	}
}

// serve hands a node the blocks that it asked for, if an honest node still has them.
func (n *network) serve(v *node) {
	for _, h := range slices.Clone(v.wanted) {
		for _, other := range n.nodes {
			if b := other.blocks[h]; b != nil && slices.Contains(v.wanted, h) {
				v.blocks[h], v.wanted = b, slices.DeleteFunc(v.wanted, func(w common.Hash) bool { return w == h })
				n.perform(v, v.machine.Hold(v.now, b))
			}
		}
	}
}

func (n *network) perform(v *node, effects []caravel.Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case caravel.Save:
			v.record = e.Record
		case caravel.Cast:
			n.sign(v, e.Ballot)
			n.queue = append(n.queue, message{v, e})
		case caravel.Share:
			n.queue = append(n.queue, message{v, e})
		case caravel.Build:
			b := block(string(rune('A' + v.id%2)))
			v.blocks[b.Hash()] = b
			n.perform(v, v.machine.Built(v.now, b))
		case caravel.Fetch:
			v.wanted = append(v.wanted, e.Block)
		case caravel.Commit:
			v.decided = e.Quorum.Block
		}
	}
}

func (n *network) sign(v *node, b hashchain.Ballot) {
	if v.record == nil || !slices.Contains(v.record.Ballots, b) || !b.WellFormed() {
		n.t.Fatalf("node %d cast %s, which is unsaved or malformed", v.id, describeBallot(b))
	}
	slot := [3]int{v.id, int(b.Index), int(b.Step)}
	if earlier, signed := n.signed[slot]; signed && earlier != b.Block && b.Step != hashchain.NextIndex {
		n.t.Fatalf("node %d cast %s after %s", v.id, describeBallot(b), name(earlier))
	}
	n.signed[slot] = b.Block
	if n.voters[b] == nil {
		n.voters[b], n.cast = new([len(honestStakes)]bool), append(n.cast, b)
	}
	n.voters[b][v.id] = true
}

// quorums returns the ballots that have a quorum, with some stake added to the honest votes.
func (n *network) quorums(added int) (quorums []hashchain.Ballot) {
	for _, b := range n.cast {
		stake := added
		for id, voted := range n.voters[b] {
			if voted {
				stake += honestStakes[id]
			}
		}
		if stake >= quorumStake && b.Step != hashchain.Propose {
			quorums = append(quorums, b)
		}
	}
	return quorums
}

func (n *network) requireNoFork() {
	decided := map[string]bool{}
	for _, b := range n.quorums(byzantineStake) {
		if b.Step == hashchain.Precommit {
			decided[name(b.Block)] = true
		}
	}
	if len(decided) > 1 {
		n.t.Fatalf("a fork: %v have precommit quorums", slices.Sorted(maps.Keys(decided)))
	}
}
