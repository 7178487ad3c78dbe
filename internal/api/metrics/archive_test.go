package metrics

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func TestAScrapeShowsTheArchiveButNoMarginThatIsUnknown(t *testing.T) {
	text := check(t, of(engine.Report{Archive: []engine.ArchiveReport{
		{Height: 30, Sealed: 28, Past: 10, Slots: 60, Missing: 7, Margin: new(-3)}, {Shard: 1},
	}}, chaintest.New(chaintest.Genesis(1, 3)).State),
		`dbscp_archive_margin{shard="0"} -3`, `dbscp_archive_unsealed_blocks{shard="0"} 12`, `dbscp_archive_slots{shard="0"} 60`,
		`dbscp_archive_missing_pieces{shard="0"} 7`, `dbscp_archive_slots{shard="1"} 0`)
	if strings.Contains(text, `dbscp_archive_margin{shard="1"}`) {
		t.Error("it shows a margin that it does not know")
	}
}
