package query

import (
	"context"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// ViewOf returns the view of a node that has no loop and no peers.
func ViewOf(state *hashchain.State, s *store.Store) *View { return &View{state, s, New(nil, nil, nil)} }

// NotFound turns the answer to a lookup into the claim that the transaction is nowhere.
// A storer that has searched says so of all its shards, and one still filling in history of none.
func NotFound(answer []byte, searched bool) []byte {
	a, err := codec.Decode[lookupAnswer](answer[1:])
	if err != nil || !searched {
		return encodeAnswer(&lookupAnswer{}, nil)
	}
	return encodeAnswer(&lookupAnswer{Searched: a.Searched}, nil)
}

// Repeated turns a page of history into one that gives its first entry twice.
func Repeated(answer []byte) []byte {
	a, err := codec.Decode[historyAnswer](answer[1:])
	if err == nil {
		a.Entries[1] = a.Entries[0]
	}
	return encodeAnswer(a, err)
}

// PastAccounts asks for accounts as if their block were no longer recent.
var PastAccounts = (*View).pastAccounts

// Pruned turns the answer to a lookup into that of a storer which lacks some of its shards' history.
func Pruned(answer []byte) []byte {
	a, err := codec.Decode[lookupAnswer](answer[1:])
	if err != nil {
		return answer
	}
	a.Searched = nil
	return encodeAnswer(a, nil)
}

// Holding is the answer to a lookup from a storer that has a transaction in its mempool.
func Holding(raw []byte) []byte { return encodeAnswer(&lookupAnswer{Pending: raw}, nil) }

// Forget empties the caches of blocks and receipts. No query may be under way.
func (s *Service) Forget() {
	s.txBlocks.Purge()
	s.receipts.Purge()
	s.known.Purge()
	s.archived = newArchived()
}

// MaxReading answers are read from disk at once, each by Read.
const MaxReading = maxReading

var Read = (*View).read

// Clog keeps every read from the archive waiting, as keepers that do not answer would.
func (s *Service) Clog() (release func()) {
	_ = s.archived.places.Acquire(context.Background(), maxArchiveReads) // which cannot fail
	return func() { s.archived.places.Release(maxArchiveReads) }
}
