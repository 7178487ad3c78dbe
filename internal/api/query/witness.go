package query

import (
	"context"
	"errors"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/shard"
)

// canvass returns the answers of a few of a shard's storers, to a question whose answer cannot be
// proved. It asks another in place of each that fails, and there is at least one answer or an error.
func canvass[A, R any](ctx context.Context, s *Service, id shard.ID, q question, check func(*A) (R, error)) (results []R, err error) {
	peers, err := s.storersOf(ctx, id)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	replies, failure := make(chan reply[R], len(peers)), unavailable(id)
	var grace <-chan time.Time
	for open := 0; ; {
		for ; len(peers) > 0 && open+len(results) < maxWitnesses; peers, open = peers[1:], open+1 {
			go func(peer link.Peer) {
				result, err := askOne(ctx, s, peer, q, check)
				replies <- reply[R]{result, err}
			}(peers[0])
		}
		if open == 0 && len(results) == 0 {
			return nil, failure
		} else if open == 0 {
			return results, nil
		}
		select {
		case r := <-replies:
			if open--; r.err == nil {
				if results = append(results, r.result); grace == nil {
					grace = time.After(witnessGrace)
				}
			} else if errors.Is(r.err, ErrTooOld) || errors.Is(r.err, errOldRelease) {
				failure = r.err
			}
		case <-grace:
			return results, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
