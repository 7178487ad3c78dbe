package cyclical_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/cyclical"
	"github.com/dbscp/dbscp/internal/test/chaintest/script"
)

const slot = 100 * time.Millisecond

// The machine is miner 0, whose first vote is due at height 1. G is genesis.
//
//	start CYCLE STAKE..., block NAME PARENT [RETRACEMENT], vote SOURCE TARGET MINER..., request NAME
//	mine NAME waits for the machine's slot, and unheard NAME PARENT makes a block that does not reach it
func TestScripts(t *testing.T) {
	script.Run(t, func() script.Player { return &player{blocks: map[string]*arena.Block{}} })
}

type player struct {
	table   *arena.Table
	machine *cyclical.Machine
	blocks  map[string]*arena.Block
	slots   int
}

func (p *player) Play(t *testing.T, c script.Command) (said []string) {
	var out arena.Effects
	now := slot * time.Duration(p.slots)
	switch w := c.Words; w[0] {
	case "start":
		var stakes []uint64
		for i := range w[2:] {
			stakes = append(stakes, uint64(c.Number(2+i)))
		}
		p.table = arena.NewTable(1, stakes, nil)
		p.machine, p.blocks["G"] = cyclical.New(arena.Seat{Table: p.table}, slot, c.Number(1)), p.table.Genesis
	case "block", "unheard":
		parent := p.blocks[w[2]]
		annex := cyclical.Annex{Retracement: parent.Height + 1}
		if len(w) > 3 {
			annex.Retracement = c.Number(3)
		}
		p.blocks[w[1]] = &arena.Block{Hash: uint64(w[1][0])<<8 | uint64(w[1][1]), Parent: parent.Hash, Height: parent.Height + 1, Annex: annex}
		if w[0] == "block" {
			p.machine.Receive(now, 1, cyclical.Branch{p.blocks[w[1]]}, &out)
		}
	case "vote":
		for i := range w[3:] {
			v := &cyclical.Vote{Miner: arena.ID(c.Number(3 + i)), Source: p.blocks[w[1]].Hash, Target: p.blocks[w[2]].Hash, Height: p.blocks[w[2]].Height}
			p.machine.Receive(now, v.Miner, v, &out)
		}
	case "request":
		p.machine.Receive(now, 1, cyclical.Request{Block: p.blocks[w[1]].Hash}, &out)
	case "mine":
		for p.slots++; cyclical.Miner(p.table, p.slots) != 0; {
			p.slots++
		}
		p.machine.Tick(slot*time.Duration(p.slots), &out)
		p.blocks[w[1]] = out[1].Message.(cyclical.Branch)[0]
	default:
		t.Fatalf("there is no command %q", w[0])
	}
	for _, e := range out {
		switch m := e.Message.(type) {
		case *cyclical.Vote:
			said = append(said, "vote "+p.name(m.Source)+" "+p.name(m.Target))
		case cyclical.Request:
			said = append(said, "request "+p.name(m.Block))
		case cyclical.Branch:
			for _, b := range m {
				annex := b.Annex.(cyclical.Annex)
				said = append(said, fmt.Sprintf("block %s %s %d with %d votes", p.name(b.Hash), p.name(b.Parent), annex.Retracement, len(annex.Votes)))
			}
		}
		if e.Final != nil {
			said = append(said, "final "+p.name(e.Final.Hash))
		}
	}
	return said
}

func (p *player) name(hash uint64) string {
	for name, b := range p.blocks {
		if b.Hash == hash {
			return name
		}
	}
	return "?"
}
