package daemon

import (
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
)

// attended returns a view of a stalled network of equal validators, with a letter for each:
// v has voted, s is silent, and u is unreachable.
func attended(members string) *view {
	n := chaintest.New(chaintest.Genesis(len(members), 3))
	n.Commit()
	v := &view{Report: engine.Report{Undecided: time.Hour, Peers: len(members) - strings.Count(members, "u") - 1}, state: n.State}
	for i, m := range members {
		v.Members = append(v.Members, engine.MemberReport{Reachable: m != 'u', Voted: m == 'v'})
		if m != 'u' {
			v.ReachableStake += n.State.Current.Table[i].Stake
		}
	}
	return v
}

func TestEachTroubleNamesItsOneCauseAndWhoIsBehindIt(t *testing.T) {
	live := func(v *view) { v.Live = true }
	atGenesis := func(recent bool) func(*view) {
		return func(v *view) {
			v.state, v.Undecided, v.Live = chaintest.New(chaintest.Genesis(len(v.Members), 3)).State, 0, recent
		}
	}
	hindered := func(h engine.Hindrance, live bool) func(*view) {
		return func(v *view) { v.Hindrance, v.Live = h, live }
	}
	for _, c := range []struct {
		members string
		edit    func(*view)
		want    []string // a part of each trouble
	}{
		{"vvvv", live, nil},
		{"vvvvvvvvvu", live, nil},
		{"vvvu", live, []string{"at risk: 75% of the stake is reachable"}},
		{"vvuu", nil, []string{"stalled: 50% of the stake is reachable"}},
		{"vvu", nil, []string{"stalled: 66% of the stake"}},
		{"vuuu", nil, []string{"cut off"}},
		{"vvss", nil, []string{"too little of it votes"}},
		{"vvsu", nil, []string{"too little of it votes"}},
		{"vvvv", nil, []string{"clocks"}},
		{"ssss", func(v *view) { v.Undecided = 0 }, []string{"clocks"}},
		{"ssss", atGenesis(true), nil},
		{"ssss", atGenesis(false), []string{"clocks"}},
		{"ssuu", atGenesis(true), []string{"stalled: 50% of the stake"}},
		{"svvv", hindered(engine.Hindrance{KeysMissing: true}, true), []string{"stop or restore no other validator"}},
		{"ssvv", hindered(engine.Hindrance{KeysMissing: true}, false), []string{"put back the validator.key", "too little of it votes"}},
		{"s", hindered(engine.Hindrance{ErasedUntil: 7}, false), []string{"before 7 are erased", "too little of it votes"}},
		{"s", hindered(engine.Hindrance{SignedAt: 9}, false), []string{"already signed at height 9", "too little of it votes"}},
		{"svvv", hindered(engine.Hindrance{SignedAt: 2}, true), nil},
		{"svvv", func(v *view) { v.Hindrance.ErasedUntil, v.Syncing = 7, true }, nil},
	} {
		v := attended(c.members)
		if c.edit != nil {
			c.edit(v)
		}
		got := troubles(v.Report, v.state)
		if !slices.EqualFunc(got, c.want, strings.Contains) {
			t.Errorf("%s: got %q, want %q", c.members, got, c.want)
			continue
		}
		for i, m := range v.state.Current.Table {
			blamed := c.members[i] == 'u' && c.want != nil || c.members[i] == 's' && slices.Contains(c.want, "too little of it votes")
			if named := strings.Contains(strings.Join(got, "\n"), m.Address.Hex()); named != blamed {
				t.Errorf("%s: it is %v that validator %d is named in %q", c.members, named, i, got)
			}
		}
	}
}

func TestAShardWhoseStorersAreAllUnreachableIsNamed(t *testing.T) {
	v := attended(strings.Repeat("v", 20))
	v.Live = true
	for i, m := range v.state.Current.Table {
		v.Members[i].Reachable = !m.Stores.Has(1)
	}
	if got := v.absences().text; !strings.Contains(got, "no storer of shard") {
		t.Errorf("got %q", got)
	}
}

func TestAListOfNamesIsShortAndOnlyText(t *testing.T) {
	v := attended("v" + strings.Repeat("u", maxNamed+3))
	for i := range v.state.Registry.Validators {
		v.state.Registry.Validators[i].Name = "a\u202e\u2028b"
	}
	if got := v.names(v.unreachable()); strings.Count(got, "a\ufffd\ufffdb (0x") != maxNamed || !strings.HasSuffix(got, "and 3 more") {
		t.Errorf("got %q", got)
	}
}

func TestTheLogTellsOnceOfMissingKeysAndOfTheirRenewal(t *testing.T) {
	var log strings.Builder
	now, v := time.Now(), attended("svvv")
	n := newNarrator(slog.New(slog.NewTextHandler(&log, nil)), now)
	v.Live, v.Hindrance.KeysMissing, v.Validator = true, true, new(v.state.Registry.Validators[0])
	for _, keys := range [][]keyevolve.Root{v.Validator.Keys, {{First: epoch.FirstRenewable(0)}}} {
		v.Validator.Keys = keys
		for end := now.Add(time.Minute); now.Before(end); now = now.Add(watchEvery) {
			n.observe(now, v)
		}
	}
	if !slices.EqualFunc(slices.Collect(strings.Lines(log.String())), []string{"in step", `WARN msg="cannot vote`, "back up keys/validator.key again"}, strings.Contains) {
		t.Errorf("it logged\n%s", &log)
	}
}
