package daemon

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/engine"
)

// thinMargin is the pieces that an eighth of the stake keeps.
const thinMargin = archive.Slots / 8

var (
	handingOver = condition{slog.LevelInfo, "handing over its pieces of the archive: keep the node running"}
	handedOver  = condition{slog.LevelInfo, "handed over all its pieces of the archive"}
)

// margins says which shards' histories are close to being out of reach.
func (v *view) margins() condition {
	below := func(pieces int) string {
		return v.shardsWhere(func(r *engine.ArchiveReport) bool { return r.Margin != nil && *r.Margin < pieces })
	}
	const advice = "Start the validators that are down, and stop no other or delete its home. dbscp archive status shows more"
	if shards := below(0); shards != "" {
		return warning("archive out of reach: too few keepers of %s are heard from to rebuild old blocks. %s", shards, advice)
	}
	if shards := below(thinMargin); shards != "" {
		return warning("thin margin: the archive of %s has fewer than %d pieces to spare. %s", shards, thinMargin, advice)
	}
	return well
}

// unsealedPast says which shards still have blocks from before the archive began.
func (v *view) unsealedPast() condition {
	shards := v.shardsWhere(func(r *engine.ArchiveReport) bool { return r.Past > 0 })
	if shards == "" {
		return well
	}
	return warning("past not sealed: only storers have the blocks of %s from before the upgrade. Keep their homes until dbscp archive status shows those sealed", shards)
}

// shardsWhere names the shards that pass a test, or none if the node is not in step, and so cannot tell.
func (v *view) shardsWhere(test func(*engine.ArchiveReport) bool) string {
	var ids []string
	for i := range v.Archive {
		if r := &v.Archive[i]; v.Live && !v.Syncing && test(r) {
			ids = append(ids, fmt.Sprint(r.Shard))
		}
	}
	switch {
	case len(ids) == 0:
		return ""
	case len(ids) == 1:
		return "shard " + ids[0]
	case len(ids) > maxNamed:
		return fmt.Sprintf("shards %s and %d more", strings.Join(ids[:maxNamed], ", "), len(ids)-maxNamed)
	}
	return "shards " + strings.Join(ids, ", ")
}

// observeHandover tells the operator of a node that has lost its last slot when the archive can do without it.
func (n *narrator) observeHandover(v *view) {
	var slots, spare int
	for _, r := range v.Archive {
		slots, spare = slots+r.Slots, spare+r.Spare
	}
	c := handedOver
	if slots > 0 {
		c = well
	} else if spare > 0 {
		c = handingOver
	}
	if c != n.handover && c != well {
		n.say(c)
	}
	n.handover = c
}
