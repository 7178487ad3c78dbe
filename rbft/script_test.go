package rbft_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/test/chaintest/script"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// The scripts' clock is in milliseconds. Round 1 opens at 0, and a further round every 1000.
//
//	slack TIME, leads ROUND..., at TIME, wake
//	work TIME, idle, built, unbuilt, busy, free
//	proposal ROUND BLOCK [unseated], valid BLOCK, prepared BLOCK, certified, uncertified
func TestScripts(t *testing.T) {
	script.Run(t, func() script.Player {
		p := &player{now: time.UnixMilli(0), leads: map[shard.Round]bool{}}
		p.config = rbft.Config{
			Rounds: hashchain.Rounds{First: 1, Length: 1000},
			Leads:  func(r shard.Round) bool { return p.leads[r] },
		}
		p.machine = rbft.New(p.config)
		return p
	})
}

type player struct {
	config  rbft.Config
	machine *rbft.Machine
	leads   map[shard.Round]bool
	now     time.Time
}

func (p *player) Play(t *testing.T, c script.Command) (said []string) {
	var effects []rbft.Effect
	block := func(i int) common.Hash { return common.BytesToHash([]byte(c.Words[i])) }
	switch m, verb := p.machine, c.Words[0]; verb {
	case "leads":
		for i := 1; i < len(c.Words); i++ {
			p.leads[shard.Round(c.Number(i))] = true
		}
	case "at":
		p.now = time.UnixMilli(int64(c.Number(1)))
		effects = m.Tick(p.now)
	case "wake":
		if at, ok := m.Wake(); ok {
			return []string{fmt.Sprint(at.UnixMilli())}
		}
	case "work":
		effects = m.Work(p.now, time.UnixMilli(int64(c.Number(1))))
	case "idle":
		effects = m.Work(p.now, time.Time{})
	case "built", "unbuilt":
		effects = m.Built(p.now, verb == "built")
	case "proposal":
		effects = m.Proposed(p.now, shard.Round(c.Number(1)), block(2), len(c.Words) == 3)
	case "valid":
		effects = m.Valid(p.now, block(1))
	case "busy", "free":
		effects = m.Busy(p.now, verb == "busy")
	case "slack":
		p.config.Slack = time.Duration(c.Number(1)) * time.Millisecond
		p.machine = rbft.New(p.config)
	case "prepared":
		effects = m.Prepared(p.now, block(1))
	case "certified", "uncertified":
		effects = m.Certified(p.now, verb == "certified")
	default:
		t.Fatalf("there is no command %q", verb)
	}
	for _, effect := range effects {
		said = append(said, describe(effect))
	}
	return said
}

func describe(effect rbft.Effect) string {
	name := func(block common.Hash) string { return strings.TrimLeft(string(block[:]), "\x00") }
	switch e := effect.(type) {
	case rbft.Build:
		return fmt.Sprint("build ", e.Round)
	case rbft.PassOn:
		return "pass on"
	case rbft.Execute:
		return "execute " + name(e.Block)
	case rbft.Hold:
		return "hold " + name(e.Block)
	case rbft.Vote:
		return []string{"prepare ", "commit "}[e.Phase] + name(e.Block)
	case rbft.Forget:
		return "forget " + name(e.Block)
	}
	return fmt.Sprintf("%T", effect)
}
