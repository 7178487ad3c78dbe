package query

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// question is what one node asks another. On the wire it is one byte of kind, and then its RLP.
type question interface {
	kind() kind
	// answer runs on the storer, whose view may be a moment behind the asker's.
	answer(ctx context.Context, v *View) (any, error)
}

type kind byte

const (
	accountsKind kind = iota
	nonceKind
	txBlockKind
	lookupKind
	historyKind
	// The first release penalises a question of the kinds below, so see [Service.knows].
	pastKind
	poolKind
	kinds
)

// An answer is one byte of outcome, and after answered its RLP.
const (
	answered  byte = iota
	declined       // it does not store the shard, has not got that far, or is busy; then one byte, the number of kinds that it knows
	forgotten      // it no longer has the state of that height
)

var errMalformed = errors.New("malformed query")

func encodeQuestion(q question) []byte { return append([]byte{byte(q.kind())}, codec.Encode(q)...) }

func decodeQuestion(data []byte) (question, error) {
	for _, q := range []question{new(accountsQuestion), new(nonceQuestion), new(txBlockQuestion), new(lookupQuestion), new(historyQuestion), new(pastQuestion), new(poolQuestion)} {
		if len(data) > 0 && kind(data[0]) == q.kind() && rlp.DecodeBytes(data[1:], q) == nil {
			return q, nil
		}
	}
	return nil, errMalformed
}

// Answer answers another node's question.
func (s *Service) Answer(ctx context.Context, from link.Peer, query []byte) []byte {
	q, err := decodeQuestion(query)
	var answer any
	if err == nil {
		answer, err = s.answer(ctx, q)
	}
	if errors.Is(err, errMalformed) {
		s.penalise(from, err)
	}
	return encodeAnswer(answer, err)
}

func (s *Service) answer(ctx context.Context, q question) (any, error) {
	ctx, cancel := context.WithTimeout(ctx, maxCatchUp)
	defer cancel()
	v, err := s.View(ctx)
	if err != nil {
		return nil, err
	}
	return q.answer(ctx, v)
}

func encodeAnswer(answer any, err error) []byte {
	switch {
	case errors.Is(err, engine.ErrTooOld), errors.Is(err, store.ErrBeforeTail):
		return []byte{forgotten}
	case errors.Is(err, errMalformed):
		return []byte{declined}
	case err != nil:
		return []byte{declined, byte(kinds)}
	}
	return append([]byte{answered}, codec.Encode(answer)...)
}

// catchUp runs try on the loop until it no longer fails with [engine.ErrNotYet], which is worth
// waiting for only if the node is close to the height asked about. It returns the view of then.
func (v *View) catchUp(ctx context.Context, h epoch.Height, try func(*engine.Engine) error) (*View, error) {
	now := *v
	for {
		var failure error
		moved := v.s.loop.Moved()
		if err := v.s.loop.Do(ctx, func(e *engine.Engine) { now.State, failure = e.State(), try(e) }); err != nil {
			return nil, err
		}
		if !errors.Is(failure, engine.ErrNotYet) || h > now.Height()+maxHeightsBehind {
			return &now, failure
		}
		select {
		case <-moved:
		case <-v.s.loop.Stopped():
			return nil, loop.ErrStopped
		case <-ctx.Done():
			return nil, failure
		}
	}
}

// reached reports why the node's store lacks blocks of a shard that were final by a height.
func reached(e *engine.Engine, id shard.ID, h epoch.Height) error {
	if int(id) >= e.State().Chain().Shards.Creation() {
		return errMalformed
	}
	switch c, stored := e.Covers(id); {
	case !stored || h > c.Through+maxHeightsBehind:
		return engine.ErrNotStored
	case h > c.Through:
		return engine.ErrNotYet
	}
	return nil
}
