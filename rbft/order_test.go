package rbft_test

import (
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// ordered is a machine of protocol 2, whose rounds last a second from time zero. A round's block is its number.
type ordered struct{ *rbft.Machine }

func newOrdered(leads ...shard.Round) ordered {
	return ordered{rbft.New(rbft.Config{
		Rounds: hashchain.Rounds{First: 1, Opened: 1000, Length: 1000}, Ordered: true, OneStep: true,
		Leads: func(r shard.Round) bool { return slices.Contains(leads, r) },
	})}
}

func ms(n int64) time.Time { return time.UnixMilli(1000 + n) }

func blockOf(round shard.Round) common.Hash { return common.Hash{byte(round)} }

// votesAt asks for a vote on a valid block, and returns when the vote comes, or -1 for never.
func (m ordered) votesAt(now int64, round shard.Round) int64 {
	m.Proposed(ms(now), round, blockOf(round), false)
	m.Asked(ms(now), blockOf(round))
	want := []rbft.Effect{rbft.Hold{Block: blockOf(round)}, rbft.Vote{Phase: hashchain.Commit, Block: blockOf(round)}}
	for effects := m.Valid(ms(now), blockOf(round)); !slices.Equal(effects, want); effects = m.Tick(ms(now)) {
		wake, waits := m.Wake()
		if !waits {
			return -1
		}
		now = wake.Sub(ms(0)).Milliseconds()
	}
	return now
}

func TestAMemberVotesOnceAndOnlyInARoundsTurn(t *testing.T) {
	for _, c := range []struct {
		name       string
		round      shard.Round
		comes, due int64
	}{
		{"the first round", 1, 10, 10},
		{"the backup, early", 2, 10, 250},
		{"the backup, in its turn", 2, 300, 300},
		{"the round after that", 3, 10, 1250},
		{"three rounds late", 1, 3999, 3999},
		{"four rounds late", 1, 4000, -1},
	} {
		if at := newOrdered().votesAt(c.comes, c.round); at != c.due {
			t.Errorf("%s: it votes at %d ms, not %d", c.name, at, c.due)
		}
	}
}

func TestAMemberLeavesAnEarlierProposalOneRoundAtMost(t *testing.T) {
	m := newOrdered()
	m.Seen(ms(200), 1)
	if at := m.votesAt(300, 2); at != 1200 {
		t.Errorf("it votes at %d ms", at)
	}
	m = newOrdered()
	m.Seen(ms(300), 2)
	if at := m.votesAt(400, 1); at != 400 {
		t.Errorf("after seeing a later one it votes at %d ms", at)
	}
}

func TestAMemberThatIsAskedAgainVotesAgain(t *testing.T) {
	m := newOrdered()
	m.votesAt(10, 1)
	if effects := m.Asked(ms(200), blockOf(1)); !slices.Contains(effects, rbft.Effect(rbft.Vote{Phase: hashchain.Commit, Block: blockOf(1)})) {
		t.Errorf("its effects are %v", effects)
	}
}

func TestAProposalOutOfItsTurnDoesNotHoldALeaderBack(t *testing.T) {
	m := newOrdered(1)
	m.Proposed(ms(1), 3, blockOf(3), false)
	m.Busy(ms(1), true)
	m.Busy(ms(2), false)
	if effects := m.Work(ms(5), ms(5)); !slices.Equal(effects, []rbft.Effect{rbft.Build{Round: 1}}) {
		t.Errorf("its effects are %v", effects)
	}
}
