package caravel_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/test/chaintest/script"
)

const lambda = 100 * time.Millisecond

var (
	origin = time.UnixMilli(0)
	steps  = []string{"propose", "prevote", "precommit", "next"}
)

// The scripts' clock is in milliseconds. λ is 100 in index 1, 150 in index 2 and 200 in index 3.
//
//	seat INDEX PRIORITY, filter TIME, sampled     configure the node, before any other command
//	start, at TIME, wake, restart
//	bid PRIORITY, turn, proposal INDEX PRIORITY BLOCK, hold BLOCK, built BLOCK, crowd INDEX
//	quorum STEP INDEX BLOCK
func TestScripts(t *testing.T) {
	script.Run(t, func() script.Player {
		p := &player{now: origin, seats: map[hashchain.Index]caravel.Priority{}}
		p.config = caravel.Config{Height: 1, Opened: origin, Lambda: lambda, Filter: 2 * lambda, Priority: func(i hashchain.Index) (caravel.Priority, bool) {
			priority, seated := p.seats[i]
			return priority, seated
		}}
		p.machine = caravel.New(p.config)
		return p
	})
}

type player struct {
	config  caravel.Config
	machine *caravel.Machine
	seats   map[hashchain.Index]caravel.Priority
	now     time.Time
	record  []byte
}

func (p *player) Play(t *testing.T, c script.Command) []string {
	var effects []caravel.Effect
	index := func(i int) hashchain.Index { return hashchain.Index(c.Number(i)) }
	span := func(i int) time.Duration { return time.Duration(c.Number(i)) * time.Millisecond }
	switch m := p.machine; c.Words[0] {
	case "seat":
		p.seats[index(1)] = caravel.Priority{byte(c.Number(2))}
	case "filter":
		p.config.Filter = span(1)
		p.machine = caravel.New(p.config)
	case "sampled":
		p.config.Sampled = true
		p.machine = caravel.New(p.config)
	case "start":
		effects = m.Start(p.now)
	case "at":
		p.now = origin.Add(span(1))
		effects = m.Tick(p.now)
	case "wake":
		if at, ok := m.Wake(); ok {
			return []string{fmt.Sprint(at.UnixMilli())}
		}
	case "restart":
		record, err := codec.Decode[caravel.Record](p.record)
		if err != nil {
			t.Fatal(err)
		}
		p.machine, effects = caravel.Resume(p.config, p.now, record)
	case "proposal":
		effects = m.Proposed(p.now, index(1), caravel.Priority{byte(c.Number(2))}, block(c.Words[3]))
	case "bid":
		m.Bid(p.now, caravel.Priority{byte(c.Number(1))})
	case "turn":
		return []string{fmt.Sprint(m.Turn(p.seats[m.Index()]).UnixMilli())}
	case "hold":
		effects = m.Hold(p.now, block(c.Words[1]))
	case "built":
		effects = m.Built(p.now, block(c.Words[1]))
	case "crowd":
		m.Crowded(index(1))
	case "quorum":
		step := hashchain.Step(slices.Index(steps, c.Words[1]))
		effects = m.Reached(p.now, &hashchain.Quorum{Ballot: hashchain.Ballot{Height: 1, Index: index(2), Step: step, Block: hash(c.Words[3])}})
	default:
		t.Fatalf("there is no command %q", c.Words[0])
	}
	var said []string
	for _, effect := range effects {
		if save, ok := effect.(caravel.Save); ok {
			p.record = codec.Encode(save.Record)
		}
		said = append(said, describe(effect))
	}
	return said
}

func describe(effect caravel.Effect) string {
	switch e := effect.(type) {
	case caravel.Save:
		return "save"
	case caravel.Cast:
		if e.Ballot.Step == hashchain.Propose && (e.Block == nil || e.Block.Hash() != e.Ballot.Block) {
			return "a proposal without its block"
		}
		return describeBallot(e.Ballot)
	case caravel.Share:
		return "share " + describeBallot(e.Quorum.Ballot)
	case caravel.Build:
		return "build"
	case caravel.Fetch:
		return "fetch " + name(e.Block)
	case caravel.Commit:
		return "commit " + name(e.Quorum.Block)
	}
	return fmt.Sprintf("%T", effect)
}

func describeBallot(b hashchain.Ballot) string {
	text := fmt.Sprint(steps[b.Step], " ", b.Index, " ", name(b.Block))
	if b.Redraw != 0 {
		text += fmt.Sprint(" draw ", b.Redraw)
	}
	return text
}

// block returns the block that a letter stands for.
func block(name string) *hashchain.Block {
	return &hashchain.Block{Header: hashchain.Header{Height: 1, Time: epoch.Time(name[0])}}
}

func hash(name string) common.Hash {
	if name == "nil" {
		return common.Hash{}
	}
	return block(name).Hash()
}

func name(h common.Hash) string {
	for _, name := range []string{"nil", "A", "B", "C"} {
		if hash(name) == h {
			return name
		}
	}
	return h.String()
}
