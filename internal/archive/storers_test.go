package archive_test

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

type drawn struct {
	validator int
	since     epoch.Number
}

// roll opens the next epoch, in which the first so many validators store shard 0, and returns its drawn storers, oldest first.
func (n *network) roll(lasting int, stuck bool) (serving []drawn) {
	next := n.open(n.epoch.Number + 1)
	for i := range lasting {
		next.Table[i].Stores = shard.Set(nil).With(0)
	}
	(&archive.Roll{
		Shards: 2, Term: term, For: next.Number, Before: n.epoch, Stuck: func(shard.ID) bool { return stuck },
		Absent: func(a common.Address) bool { return n.absent[int(a.Big().Int64())] },
	}).Draw(next.Table)
	n.epoch = next
	for _, m := range next.Table {
		for _, t := range m.Drawn {
			serving = append(serving, drawn{int(m.Address.Big().Int64()), t.Since})
		}
	}
	slices.SortFunc(serving, func(a, b drawn) int { return int(a.since) - int(b.since) })
	return serving
}

func TestAShardHasOneStorerDrawnByStakeForEachTerm(t *testing.T) {
	const terms = 400
	n := newNetwork(30)
	n.stakes[9] = 29 * stake
	large := 0
	for range terms {
		first := n.roll(3, false)
		for range term - 1 {
			if again := n.roll(3, false); len(first) != 1 || !slices.Equal(again, first) {
				t.Fatalf("a term begins with %v, and goes on with %v", first, again)
			}
		}
		if first[0].validator == 9 {
			large++
		}
	}
	if large < terms*4/10 || large > terms*6/10 {
		t.Errorf("half of the stake serves %d of %d terms", large, terms)
	}
}

func TestADrawnStorerThatIsAbsentOrHasLeftIsReplacedAtOnceForTheRestOfItsTerm(t *testing.T) {
	n := newNetwork(30)
	first := n.roll(3, false)[0]
	n.absent[first.validator] = true
	second := n.roll(3, false)
	if len(second) != 1 || second[0].validator == first.validator {
		t.Fatalf("%v follow an absent one", second)
	}
	delete(n.stakes, second[0].validator)
	if third := n.roll(3, false); len(third) != 1 || third[0].since != first.since {
		t.Errorf("%v follow %v and %v, which has left", third, first, second)
	}
	for range term - 3 {
		n.roll(3, false)
	}
	if next := n.roll(3, false); len(next) != 1 || next[0].since != first.since+term {
		t.Errorf("%v serve the term after that of %v", next, first)
	}
}

func TestWhileAnInboxIsStuckEachTermAddsAStorerUpToABound(t *testing.T) {
	n := newNetwork(30)
	var serving []drawn
	for terms := 1; terms <= archive.MaxDrawn+2; terms++ {
		before := serving
		for range term {
			serving = n.roll(3, true)
		}
		if stayed := before[max(len(before)+1-archive.MaxDrawn, 0):]; len(serving) != len(stayed)+1 || !slices.Equal(serving[:len(stayed)], stayed) {
			t.Fatalf("%v follow %v", serving, before)
		}
	}
	if serving = n.roll(3, false); len(serving) != 1 {
		t.Errorf("%v go on serving once the inbox moves", serving)
	}
}

func TestOnlyMoreThanAThirdOfTheStakePresentNeedsNoDrawnStorer(t *testing.T) {
	for _, c := range []struct {
		lasting       int
		absent, stuck bool
		drawn         int
	}{{10, false, false, 1}, {11, false, false, 0}, {11, true, false, 1}, {11, false, true, 1}} {
		n := newNetwork(30)
		n.absent[0] = c.absent
		if serving := n.roll(c.lasting, c.stuck); len(serving) != c.drawn {
			t.Errorf("%+v: %v are drawn", c, serving)
		}
	}
}
