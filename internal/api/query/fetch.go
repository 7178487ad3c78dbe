package query

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// here stands for this node among a shard's storers. No node has this key.
var here link.Peer

var (
	errDeclined   = errors.New("the storer cannot answer now")
	errOldRelease = errors.New("the storers that answered run a release that cannot tell this")
)

// lie is an answer that no honest storer gives.
type lie struct{ error }

func lied(format string, args ...any) error { return lie{fmt.Errorf(format, args...)} }

// storers returns whom to ask about a shard, in order. It runs on the loop.
func (s *Service) storers(e *engine.Engine, id shard.ID) []link.Peer {
	var first, last []link.Peer
	if _, stored := e.Covers(id); stored {
		first = append(first, here)
	}
	for _, peer := range e.Storers(id) {
		if s.isDemoted(peer) {
			last = append(last, peer)
		} else {
			first = append(first, peer)
		}
	}
	all := slices.Concat(first, last)
	return all[:min(len(all), maxAsked)]
}

func (s *Service) storersOf(ctx context.Context, id shard.ID) (peers []link.Peer, err error) {
	err = s.loop.Do(ctx, func(e *engine.Engine) { peers = s.storers(e, id) })
	return peers, err
}

func (s *Service) isDemoted(peer link.Peer) bool {
	at, ok := s.demoted.Peek(peer)
	return ok && time.Since(at) < demotionTime
}

// askOne puts a question to one storer, and has check make a result of its answer.
func askOne[A, R any](ctx context.Context, s *Service, peer link.Peer, q question, check func(*A) (R, error)) (result R, err error) {
	data, err := s.exchange(ctx, peer, q)
	switch {
	case err != nil:
	case len(data) == 0 || data[0] == declined:
		err = errDeclined
	case data[0] == forgotten:
		err = ErrTooOld
	default:
		if answer, malformed := codec.Decode[A](data[1:]); malformed != nil || data[0] != answered {
			err = lied("a malformed answer")
		} else {
			result, err = check(answer)
		}
	}
	if errors.As(err, new(lie)) && peer != here {
		s.penalise(peer, fmt.Errorf("a false answer to a query: %w", err))
	}
	if err != nil && ctx.Err() == nil && !errors.Is(err, ErrTooOld) && !errors.Is(err, errOldRelease) {
		s.demoted.Add(peer, time.Now())
	}
	return result, err
}

func (s *Service) exchange(ctx context.Context, peer link.Peer, q question) ([]byte, error) {
	if peer == here {
		return encodeAnswer(s.answer(ctx, q)), nil
	}
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	if err := s.knows(ctx, peer, q.kind()); err != nil {
		return nil, err
	}
	return s.ask(ctx, peer, encodeQuestion(q))
}

// knows reports why a peer must not be asked a kind of question. It first asks for a block that no
// chain will reach, which every release declines at once, and all but the first with the kinds that
// they know. The answer is not kept, since the peer may come back with another release.
func (s *Service) knows(ctx context.Context, peer link.Peer, k kind) error {
	if k <= historyKind {
		return nil
	}
	data, err := s.ask(ctx, peer, encodeQuestion(&txBlockQuestion{Final: math.MaxInt64}))
	if err == nil && (len(data) < 2 || data[0] != declined || kind(data[1]) <= k) {
		err = errOldRelease
	}
	return err
}

type reply[R any] struct {
	result R
	err    error
}

// fetch returns the first answer about a shard that passes a check. It asks one storer after
// another, and does not wait long for one before it also asks the next.
func fetch[A, R any](ctx context.Context, s *Service, id shard.ID, q question, check func(*A) (R, error)) (none R, err error) {
	peers, err := s.storersOf(ctx, id)
	if err != nil {
		return none, err
	}
	return fetchFrom(ctx, s, id, peers, q, check)
}

func fetchFrom[A, R any](ctx context.Context, s *Service, id shard.ID, peers []link.Peer, q question, check func(*A) (R, error)) (none R, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	replies, failure := make(chan reply[R], len(peers)), unavailable(id)
	for asked, open := 0, 0; asked < len(peers) || open > 0; {
		var hedge <-chan time.Time
		if asked < len(peers) {
			peer := peers[asked]
			go func() {
				result, err := askOne(ctx, s, peer, q, check)
				replies <- reply[R]{result, err}
			}()
			asked, open, hedge = asked+1, open+1, time.After(hedgeAfter)
		}
		select {
		case r := <-replies:
			if open--; r.err == nil {
				return r.result, nil
			}
			if errors.Is(r.err, ErrTooOld) || errors.Is(r.err, ErrFilling) || errors.Is(r.err, errOldRelease) {
				failure = r.err
			}
		case <-hedge:
			s.demoted.Add(peers[asked-1], time.Now())
		case <-ctx.Done():
			return none, ctx.Err()
		}
	}
	return none, failure
}

func unavailable(id shard.ID) error {
	return fmt.Errorf("%w for shard %d: they are away or catching up, so try again shortly", ErrUnavailable, id)
}
