package credits_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/bench/consensus/arena"
	"github.com/dbscp/dbscp/internal/bench/consensus/credits"
	"github.com/dbscp/dbscp/internal/test/chaintest/script"
)

// The scripts' clock is in milliseconds, and a stage is 100. Of six validators 0, 1 and 2 are trusted, and
// the first correct one is the writer. The right verdict is 0. A digest of 0 is none, and 9 the machine's own.
//
//	seat ID, at TIME, candidacy ID..., attempt NUMBER (of the messages that follow)
//	package ID DIGEST VERDICT CANDIDATE..., vector ID DIGEST DIGEST DIGEST, signature ID, meta ID
func TestScripts(t *testing.T) { script.Run(t, func() script.Player { return &player{} }) }

type player struct {
	machine        *credits.Machine
	now            time.Duration
	attempt        int
	digest, signed uint64 // the machine's last
}

func (p *player) Play(t *testing.T, c script.Command) (said []string) {
	var out arena.Effects
	ids := func(from int) (ids []arena.ID) {
		for i := from; i < len(c.Words); i++ {
			ids = append(ids, arena.ID(c.Number(i)))
		}
		return ids
	}
	receive := func(m arena.Message) { p.machine.Receive(p.now, arena.ID(c.Number(1)), m, &out) }
	switch c.Words[0] {
	case "seat":
		seat := arena.Seat{Table: arena.NewTable(1, []uint64{1, 1, 1, 1, 1, 1}, nil), ID: arena.ID(c.Number(1))}
		p.machine = credits.New(seat, 100*time.Millisecond, 0, &arena.Block{Annex: credits.Table{Trusted: []arena.ID{0, 1, 2}}})
		p.machine.Tick(0, &out)
	case "at":
		p.now = time.Duration(c.Number(1)) * time.Millisecond
		p.machine.Tick(p.now, &out)
	case "attempt":
		p.attempt = c.Number(1)
	case "candidacy":
		for _, id := range ids(1) {
			p.machine.Receive(p.now, id, credits.Candidacy{}, &out)
		}
	case "package":
		receive(&credits.Package{Attempt: p.attempt, Digest: uint64(c.Number(2)), Indicator: uint64(c.Number(3)), Candidates: ids(4)})
	case "vector":
		v := credits.Vector{Attempt: p.attempt}
		for _, digest := range ids(2) {
			if v.Digests = append(v.Digests, uint64(digest)); digest == 9 {
				v.Digests[len(v.Digests)-1] = p.digest
			}
		}
		receive(v)
	case "signature":
		receive(credits.Signature{Attempt: p.attempt, Block: p.signed})
	case "meta":
		receive(credits.Meta{Block: &arena.Block{}})
	default:
		t.Fatalf("there is no command %q", c.Words[0])
	}
	for _, e := range out {
		if text := p.describe(e); text != "" {
			said = append(said, text)
		}
	}
	return said
}

func (p *player) describe(e arena.Effect) string {
	switch m := e.Message.(type) {
	case credits.Candidacy:
		return "candidacy"
	case *credits.Package:
		if p.digest = m.Digest; m.Signed != nil {
			return fmt.Sprint("package ", m.Attempt, " with its block")
		}
		return fmt.Sprint("package ", m.Attempt, " ", m.Candidates)
	case credits.Vector:
		return "vector"
	case credits.Signature:
		p.signed = m.Block
		return "signature"
	case credits.Meta:
		return fmt.Sprint("meta ", m.Block.Annex.(credits.Table).Trusted)
	}
	if e.Final != nil {
		return "final"
	}
	return ""
}
