package beacon

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
)

func TestLargeProposalsCannotCrowdOutASmallOne(t *testing.T) {
	data := make([]byte, 1<<20)
	sized := func(bytes int) *candidate {
		return &candidate{packet: &peers.Packet{Packet: link.Packet{Data: data[:bytes]}}}
	}
	var kept []*candidate
	honest := sized(4 << 10)
	for i := range 1000 {
		if kept = withinRoom(append(kept, sized(len(data)))); i == 500 {
			kept = withinRoom(append(kept, honest))
		}
	}
	if !slices.Contains(kept, honest) || len(kept) > maxCandidateBytes/len(data) {
		t.Errorf("%d are kept, and the small one: %v", len(kept), slices.Contains(kept, honest))
	}
}
