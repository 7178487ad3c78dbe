package query

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// Fate is what has become of a transaction. At most one of the first three is set, and none for a
// transaction that nobody knows.
type Fate struct {
	Final   *Final
	Pending *transfer.Tx
	Dropped string   // the reason
	Summary *Summary // if the node has seen the transaction
}

// Find returns the fate of the transaction with a hash. With an error, which says that it may be
// final in a shard that could not be searched, it still returns what is known.
func (v *View) Find(ctx context.Context, hash common.Hash) (Fate, error) {
	if final, ok := v.s.receipts.Get(hash); ok && final.Block.Height <= v.Height() {
		return sighting{final: final}.fate(), nil
	}
	s := &search{view: v, hash: hash, storers: map[shard.ID][]link.Peer{}, asked: map[link.Peer]bool{}, replies: make(chan searchReply)}
	if err := v.s.loop.Do(ctx, s.plan); err != nil {
		return Fate{}, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	err := s.run(ctx)
	switch {
	case s.seen.final != nil:
		v.s.receipts.Add(hash, s.seen.final)
		return s.seen.fate(), nil
	case s.seen.pending != nil:
		s.hint = cmp.Or(s.hint, new(knownOf(s.seen.pending))) // the next poll asks only its shard
	case s.seen.dropped == "":
		s.seen = s.own // which may be out of date, so the storers' word comes first
	}
	fate := s.seen.fate()
	if s.hint == nil {
		return fate, err
	}
	if errors.Is(err, ErrUnavailable) && v.rulesOut(ctx, s.hint) {
		err = nil
	}
	if fate.Summary = &s.hint.Summary; err == nil {
		s.hint.notBelow = v.nextHeight(s.hint.From)
	}
	v.s.known.Add(hash, *s.hint)
	return fate, err
}

func (seen sighting) fate() Fate {
	switch {
	case seen.final != nil:
		return Fate{Final: seen.final, Summary: new(summarise(seen.final.Tx))}
	case seen.pending != nil:
		return Fate{Pending: seen.pending, Summary: new(summarise(seen.pending))}
	}
	return Fate{Dropped: seen.dropped}
}

// search asks around for one transaction. A hash does not tell its shard, so without a hint it
// takes in all of them.
type search struct {
	view *View
	hash common.Hash
	hint *known

	shards  shard.Set // in which it may be
	storers map[shard.ID][]link.Peer
	asked   map[link.Peer]bool
	open    []link.Peer // asked, and not yet heard
	replies chan searchReply

	own, seen sighting // what the engine remembers, and the sum of the answers
	filling   error    // a storer named a block that this node lacks
}

type searchReply struct {
	sighting
	peer link.Peer
	err  error
}

// plan runs on the loop.
func (s *search) plan(e *engine.Engine) {
	s.own.pending, s.own.dropped = e.Pending(s.hash)
	if k, ok := s.view.s.known.Get(s.hash); ok {
		s.hint = &k
	} else if s.own.pending != nil {
		s.hint = new(knownOf(s.own.pending))
	}
	n := s.view.chain().Shards
	for id := range shard.ID(n.Creation()) {
		if s.hint == nil || id == n.Of(s.hint.From) {
			s.shards, s.storers[id] = s.shards.With(id), s.view.s.storers(e, id)
		}
	}
}

func (s *search) run(ctx context.Context) error {
	// A node takes its own word for the shards that it has up to date, so it asks itself first.
	for id, peers := range s.storers {
		if slices.Contains(peers, here) && !s.asked[here] {
			s.askNext(ctx, id, 1)
		}
	}
	if len(s.open) > 0 {
		select {
		case r := <-s.replies:
			s.hear(r)
		case <-time.After(hedgeAfter):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for id := range s.shards.All() {
		// Its own word does not cover what another storer has just accepted, and has yet to pass on.
		if s.seen.final == nil && (s.seen.pending == nil || !s.seen.searched.Has(id)) {
			s.askNext(ctx, id, maxWitnesses)
		}
	}
	var searched time.Time
	for len(s.open) > 0 && s.seen.final == nil {
		var grace <-chan time.Time
		if len(s.unsearched()) == 0 {
			searched = cmp.Or(searched, time.Now())
			grace = time.After(s.grace() - time.Since(searched))
		}
		select {
		case r := <-s.replies:
			s.hear(r)
			s.replace(ctx, r)
		case <-grace:
			s.demoteSilent()
			return s.outcome()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return s.outcome()
}

// grace returns how long the witnesses that have not answered get. One dead storer must not hold up every poll.
func (s *search) grace() time.Duration {
	if slices.ContainsFunc(s.open, func(peer link.Peer) bool { return !s.view.s.isDemoted(peer) }) {
		return witnessGrace
	}
	return demotedGrace
}

func (s *search) demoteSilent() {
	for _, peer := range s.open {
		if !s.view.s.isDemoted(peer) {
			s.view.s.demoted.Add(peer, time.Now())
		}
	}
}

// askNext asks up to n more storers of a shard.
func (s *search) askNext(ctx context.Context, id shard.ID, n int) {
	for _, peer := range s.storers[id] {
		if s.asked[peer] || n == 0 {
			continue
		}
		s.asked[peer], s.open, n = true, append(s.open, peer), n-1
		q := &lookupQuestion{s.view.Height(), s.hash, s.shards}
		go func() {
			seen, err := askOne(ctx, s.view.s, peer, q, func(a *lookupAnswer) (sighting, error) { return s.view.checkSighting(s.hash, a) })
			select {
			case s.replies <- searchReply{seen, peer, err}:
			case <-ctx.Done():
			}
		}()
	}
}

func (s *search) hear(r searchReply) {
	s.open = slices.DeleteFunc(s.open, func(peer link.Peer) bool { return peer == r.peer })
	if errors.Is(r.err, ErrFilling) {
		s.filling = r.err
	}
	s.seen.final, s.seen.pending = cmp.Or(s.seen.final, r.final), cmp.Or(s.seen.pending, r.pending)
	for id := range s.shards.All() {
		if slices.Contains(s.storers[id], r.peer) && r.searched.Has(id) {
			s.seen.searched, s.seen.dropped = s.seen.searched.With(id), cmp.Or(s.seen.dropped, r.dropped)
		}
	}
	if r.pending != nil {
		s.shards = shard.Set(nil).With(s.view.chain().Shards.Of(r.pending.From))
	}
}

// replace asks another storer for each shard that one has failed to search.
func (s *search) replace(ctx context.Context, r searchReply) {
	for id := range s.shards.All() {
		if r.final == nil && !r.searched.Has(id) && slices.Contains(s.storers[id], r.peer) {
			s.askNext(ctx, id, 1)
		}
	}
}

func (s *search) unsearched() []shard.ID {
	return slices.DeleteFunc(slices.Collect(s.shards.All()), s.seen.searched.Has)
}

func (s *search) outcome() error {
	if s.seen.final != nil {
		return nil
	}
	if left := s.unsearched(); len(left) > 0 && s.filling == nil {
		return unavailable(left[0])
	}
	return s.filling
}
