package archivist

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
)

func TestOthersCannotUseUpAKeepersRationOfCoding(t *testing.T) {
	const seconds, strangers = 10, 100
	s := newScene(t)
	r, honest := newRations(s.claims.node), s.Neighbours[0]
	greedy := s.Neighbours[1:]
	for i := range strangers {
		greedy = append(greedy, link.Peer{byte(i)})
	}
	coded := 0
	for range seconds {
		for _, peer := range greedy {
			for mayCode := r.of(peer, 0); mayCode(2 * freeCodedBytes); {
				coded += 2 * freeCodedBytes
			}
		}
		if !r.of(honest, 0)(archive.FullBytes) {
			t.Fatal("a keeper is refused one segment in a second")
		}
		s.Pass(time.Second)
	}
	if limit := seconds * 2 * codedBytesTogether; coded > limit || coded < limit/2 {
		t.Errorf("%d bytes are coded, and the two rations come to %d", coded, limit)
	}
}
