package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/rpc"
	"github.com/spf13/cobra"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
)

// staleCheck is the age at which a check is worth pointing out as an earlier one.
const staleCheck = 10 * time.Second

type archiveStatus struct {
	Protocol       uint64
	Pieces, Needed int
	CheckedAt      *epoch.Time
	Shards         []struct {
		Shard, Height, Sealed, Past, Segments, Bytes uint64
		Slots, Missing, Spare, Checked               int
		Margin                                       *int
	}
}

func newArchiveCommand() *cobra.Command {
	c := &cobra.Command{
		Use:     "archive",
		Short:   "Look at the coded archive, which keeps every shard's history across all validators",
		Example: "  dbscp archive status --check",
	}
	c.AddCommand(newArchiveStatusCommand())
	return c
}

func newArchiveStatusCommand() *cobra.Command {
	var check bool
	c := &cobra.Command{
		Use:   "status",
		Short: "Show how far each shard is sealed, its margin, and a node's part of it",
		Long: "Each segment of a shard's history has 256 pieces, and any 128 rebuild it. The margin is how many more there are.\n" +
			"It is on the keepers' word, unless --check has the node fetch and verify the pieces of a few segments of each shard.",
		Example: "  dbscp archive status\n  dbscp archive status --check --rpc http://127.0.0.1:26601 --json",
		Args:    cobra.NoArgs,
	}
	node := addEndpoint(c)
	c.Flags().BoolVar(&check, "check", false, "ask the keepers for pieces, and count those that verify")
	c.RunE = func(c *cobra.Command, _ []string) error {
		method := "dbscp_getArchive"
		if check {
			method = "dbscp_checkArchive"
		}
		for {
			err := show(c, node, method, printArchive)
			switch refusal, refused := errors.AsType[rpc.Error](err); {
			case refused && refusal.ErrorCode() == methodNotFound:
				return fmt.Errorf("the node at %s runs a binary that knows nothing of the archive: restart it with this one, or ask another with --rpc", node.url)
			case !refused || refusal.Error() != query.ErrCounting.Error():
				return err
			}
			fmt.Fprintln(c.ErrOrStderr(), "still waiting for keepers")
		}
	}
	return c
}

func printArchive(t table, s *archiveStatus) {
	t.row("shard", "height", "sealed", "segments", "bytes", "slots", "missing", "margin")
	for _, r := range s.Shards {
		margin := "-"
		if r.Margin != nil {
			margin = fmt.Sprint(*r.Margin)
		}
		t.row(r.Shard, r.Height, r.Sealed, r.Segments, r.Bytes, r.Slots, r.Missing, margin)
	}
	t.row()
	for _, note := range s.notes(time.Now()) {
		t.row(note)
	}
}

// notes says in words what the table means for the network, and then for the node's operator.
func (s *archiveStatus) notes(now time.Time) (notes []string) {
	if s.Protocol == 1 {
		return []string{"The network is on protocol 1, which has no archive: only its storers have each shard. See dbscp upgrade --help."}
	}
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	var slots, missing, spare, checked int
	var past []string
	for _, r := range s.Shards {
		slots, missing, spare, checked = slots+r.Slots, missing+r.Missing, spare+r.Spare, checked+r.Checked
		if r.Past > 0 {
			past = append(past, fmt.Sprintf("%d of shard %d", r.Past, r.Shard))
		}
		if r.Margin != nil && *r.Margin < 0 {
			note("Too few pieces of shard %d can be reached to rebuild it: start the validators that are down.", r.Shard)
		}
	}
	meaning := fmt.Sprintf("A margin is the pieces above the %d of %d that rebuild a segment", s.Needed, s.Pieces)
	switch {
	case s.CheckedAt == nil:
		note("%s, on the keepers' word; --check verifies them.", meaning)
	case now.Sub(s.CheckedAt.Clock()) > staleCheck:
		note("%s, verified for %d segments at %s: the node rations its checks.", meaning, checked, blockTimeText(*s.CheckedAt))
	default:
		note("%s, verified for %d segments.", meaning, checked)
	}
	if len(past) > 0 {
		note("Blocks from before the upgrade are not sealed yet, so only their storers have them: %s.", strings.Join(past, ", "))
	}
	if missing > 0 {
		note("This node is fetching %d pieces of its slots.", missing)
	}
	switch {
	case slots > 0 && spare > 0:
		note("This node keeps %d slots, and %d more pieces until other keepers have them.", slots, spare)
	case slots > 0:
		note("This node keeps %d slots.", slots)
	case spare > 0:
		note("This node still has %d pieces to hand over: keep it running.", spare)
	default:
		note("This node has no slot, and nothing to hand over.")
	}
	return notes
}
