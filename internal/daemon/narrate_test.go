package daemon

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/keyevolve"
)

func TestTheLogTellsOfChangesAndIsOtherwiseQuiet(t *testing.T) {
	now := time.Unix(1000, 0)
	at := func(h epoch.Height, stamp time.Time) *hashchain.State {
		return &hashchain.State{Head: &hashchain.Header{Height: h, Time: epoch.TimeOf(stamp)}, Current: &epoch.Epoch{}, Tips: make([]hashchain.Tip, 2)}
	}
	running := at(5, now)
	well := func(status epoch.Status, votes bool) view {
		validator := &epoch.Validator{Status: status, Stake: coin.Coins(1), Keys: make([]keyevolve.Root, 1)}
		return view{Report: engine.Report{Live: true, Peers: 3, Votes: votes, Validator: validator}, state: running}
	}
	keyless := well(epoch.Absent, false)
	keyless.Validator.Keys = nil
	var log strings.Builder
	n := newNarrator(slog.New(slog.NewTextHandler(&log, nil)), now)
	for i, step := range []struct {
		view  view
		lasts time.Duration
		want  []string
	}{
		{view{Report: engine.Report{Live: true}, state: at(0, now.Add(time.Hour))}, time.Minute, []string{"waiting for the genesis time"}},
		{view{Report: engine.Report{}, state: running}, troubleGrace / 2, nil},
		{view{Report: engine.Report{Syncing: true, Peers: 1, Shards: []engine.ShardReport{{ID: 1, Filled: 40}}}, state: running}, 2 * progressEvery, []string{"msg=syncing", `shard1="40% of the state"`}},
		{view{Report: engine.Report{Live: true, Tail: 4}, state: running}, time.Minute, []string{`msg="in step"`, "filling in history"}},
		{keyless, time.Minute, []string{"staked: voting starts", "history is whole"}},
		{well(epoch.Online, false), time.Minute, nil},
		{well(epoch.Online, true), time.Hour, []string{"msg=voting"}},
		{view{Report: engine.Report{Peers: 3}, state: running}, troubleGrace / 2, nil},
		{well(epoch.Online, true), time.Minute, nil},
		{view{Report: engine.Report{Peers: 3}, state: running}, troubleEvery + 2*troubleGrace, []string{`WARN msg="stalled`, `WARN msg="stalled`}},
		{view{Report: engine.Report{}, state: running}, time.Minute, []string{`WARN msg="cut off`}},
		{view{}, time.Minute, []string{"not responding"}},
		{well(epoch.Absent, false), time.Minute, []string{`msg="in step"`, `WARN msg="set offline for being absent`}},
		{well(epoch.Expelled, false), time.Minute, []string{"ERROR"}},
	} {
		log.Reset()
		for end := now.Add(step.lasts); now.Before(end); now = now.Add(watchEvery) {
			n.observe(now, &step.view)
		}
		lines := strings.FieldsFunc(log.String(), func(r rune) bool { return r == '\n' })
		ok := len(lines) == len(step.want)
		for j := 0; ok && j < len(lines); j++ {
			ok = strings.Contains(lines[j], step.want[j])
		}
		if !ok {
			t.Errorf("step %d logged\n%s\nand not %q", i, log.String(), step.want)
		}
	}
}
