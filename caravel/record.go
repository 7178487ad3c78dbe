package caravel

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// Record is what a node must remember of a height to sign nothing twice, and to leave nobody stuck.
// A node signs nothing at a height below its record's.
type Record struct {
	Height  epoch.Height
	Index   hashchain.Index
	Marked  common.Hash
	Ballots []hashchain.Ballot
	Quorums []*hashchain.Quorum
	Blocks  []*hashchain.Block // those that it voted for, which may be decided with no other copy left
}

func (m *Machine) record() *Record {
	return &Record{m.config.Height, m.index, m.marked, slices.Clone(m.ballots), slices.Clone(m.quorums), slices.Clone(m.kept)}
}

// Resume returns the machine that saved a record of this height, with the effects that re-send it.
func Resume(config Config, now time.Time, r *Record) (*Machine, []Effect) {
	m := New(config)
	m.index, m.marked, m.began, m.resent = r.Index, r.Marked, now, now
	m.ballots, m.quorums, m.kept = slices.Clone(r.Ballots), slices.Clone(r.Quorums), slices.Clone(r.Blocks)
	for _, b := range r.Blocks {
		m.blocks[b.Hash()] = b
	}
	if block, proposed := m.voted(hashchain.Propose); proposed {
		priority, _ := config.Priority(m.index)
		m.best[m.index] = proposal{priority, block}
	}
	return m, m.Repeat(now)
}
