package daemon

import (
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/engine"
)

func TestAThinMarginAndAnUnsealedPastAreTroubles(t *testing.T) {
	for _, c := range []struct {
		second engine.ArchiveReport
		want   []string
	}{
		{engine.ArchiveReport{}, nil},
		{engine.ArchiveReport{Margin: new(thinMargin)}, nil},
		{engine.ArchiveReport{Margin: new(0)}, []string{"thin margin: the archive of shard 1 "}},
		{engine.ArchiveReport{Margin: new(-1), Past: 3}, []string{"too few keepers of shard 1 ", "only storers have the blocks of shard 1 "}},
	} {
		v := attended("vvvv")
		c.second.Shard = 1
		v.Live, v.Archive = true, []engine.ArchiveReport{{Margin: new(128)}, c.second}
		if got := troubles(v.Report, v.state); !slices.EqualFunc(got, c.want, strings.Contains) {
			t.Errorf("%+v: got %q, want %q", c.second, got, c.want)
		}
		if v.Syncing = true; len(troubles(v.Report, v.state)) > 0 {
			t.Errorf("%+v troubles a node that is catching up", c.second)
		}
	}
}

func TestTheLogTellsALeaverWhenItsPiecesAreHandedOver(t *testing.T) {
	var log strings.Builder
	n := newNarrator(slog.New(slog.NewTextHandler(&log, nil)), time.Now())
	for _, r := range []engine.ArchiveReport{{}, {Slots: 5}, {Slots: 2, Spare: 30}, {Spare: 50}, {Spare: 10}, {}, {}} {
		n.observeHandover(&view{Report: engine.Report{Archive: []engine.ArchiveReport{r}}})
	}
	if !slices.EqualFunc(slices.Collect(strings.Lines(log.String())), []string{"keep the node running", "handed over all"}, strings.Contains) {
		t.Errorf("it logged\n%s", &log)
	}
}
