package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/shard"
)

// here stands for this node among a shard's storers. No node has this key.
var here link.Peer

var errDeclined = errors.New("the storer cannot answer now")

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
	if err != nil && ctx.Err() == nil {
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
	return s.ask(ctx, peer, encodeQuestion(q))
}

// fetch returns the first answer about a shard that passes a check. It asks one storer after
// another, and does not wait long for one before it also asks the next.
func fetch[A, R any](ctx context.Context, s *Service, id shard.ID, q question, check func(*A) (R, error)) (none R, err error) {
	var peers []link.Peer
	if err := s.loop.Do(ctx, func(e *engine.Engine) { peers = s.storers(e, id) }); err != nil {
		return none, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type reply struct {
		result R
		err    error
	}
	replies, failure := make(chan reply, len(peers)), unavailable(id)
	for asked, open := 0, 0; asked < len(peers) || open > 0; {
		var hedge <-chan time.Time
		if asked < len(peers) {
			peer := peers[asked]
			go func() {
				result, err := askOne(ctx, s, peer, q, check)
				replies <- reply{result, err}
			}()
			asked, open, hedge = asked+1, open+1, time.After(hedgeAfter)
		}
		select {
		case r := <-replies:
			if open--; r.err == nil {
				return r.result, nil
			}
			if errors.Is(r.err, ErrTooOld) || errors.Is(r.err, ErrFilling) {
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
