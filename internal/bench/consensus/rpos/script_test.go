package rpos_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/rpos"
	"github.com/dbscp/dbscp/internal/test/chaintest/script"
)

var roles = []string{"main", "backup", "third", "fourth"}

// The scripts' clock is in milliseconds, and a phase is 100. There are four validators, named by their roles.
//
//	seat ROLE, at TIME, proposal ROLE BLOCK, echo PHASE BLOCK ROLE...
func TestScripts(t *testing.T) {
	script.Run(t, func() script.Player {
		p := &player{table: arena.NewTable(1, []uint64{1, 1, 1, 1}, nil)}
		proposers := rpos.Proposers(len(roles), p.table.Genesis)
		p.ids = proposers[:]
		for id := range arena.ID(len(roles)) {
			if !slices.Contains(p.ids, id) {
				p.ids = append(p.ids, id)
			}
		}
		return p
	})
}

type player struct {
	table   *arena.Table
	ids     []arena.ID // by role
	machine *rpos.Machine
	now     time.Duration
}

func (p *player) Play(t *testing.T, c script.Command) (said []string) {
	var out arena.Effects
	id := func(role string) arena.ID { return p.ids[slices.Index(roles, role)] }
	switch c.Words[0] {
	case "seat":
		p.machine = rpos.New(arena.Seat{Table: p.table, ID: id(c.Words[1])}, 100*time.Millisecond, 0, p.table.Genesis)
		p.machine.Tick(0, &out)
	case "at":
		p.now = time.Duration(c.Number(1)) * time.Millisecond
		p.machine.Tick(p.now, &out)
	case "proposal":
		p.machine.Receive(p.now, id(c.Words[1]), rpos.Proposal{Block: &arena.Block{Hash: p.hash(c.Words[2])}}, &out)
	case "echo":
		for _, role := range c.Words[3:] {
			p.machine.Receive(p.now, id(role), rpos.Echo{Phase: c.Number(1), Block: p.hash(c.Words[2])}, &out)
		}
	default:
		t.Fatalf("there is no command %q", c.Words[0])
	}
	for _, e := range out {
		switch m := e.Message.(type) {
		case rpos.Proposal:
			said = append(said, "propose")
		case rpos.Echo:
			said = append(said, fmt.Sprint("echo ", m.Phase, " ", p.name(m.Block)))
		}
		if e.Final != nil {
			said = append(said, "final "+p.name(e.Final.Hash))
		}
	}
	return said
}

func (p *player) hash(name string) uint64 {
	if name == "empty" {
		return arena.Mix(p.table.Genesis.Hash)
	}
	return uint64(name[0])
}

func (p *player) name(hash uint64) string {
	for _, name := range []string{"empty", "A", "B"} {
		if p.hash(name) == hash {
			return name
		}
	}
	return "own"
}
