package intake

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

var errNoStorer = errors.New("no storer of the sender's shard answered")

// unheard is the outcome of a first offer that no storer decided, and that some did not answer.
// It is never on the wire.
const unheard = wire.Accepted + 1

// UnsettledError says that a transaction was not accepted, and was not turned away either.
type UnsettledError struct {
	Hash  common.Hash
	Cause error
}

func (e *UnsettledError) Error() string {
	return fmt.Sprintf("%v: transaction %v may still become final, so look it up or send the same signed bytes again, and do not sign a new payment", e.Cause, e.Hash)
}

func (e *UnsettledError) Unwrap() error { return e.Cause }

// attempt says how long the transactions of an offer have been waiting.
type attempt uint8

const (
	firstAttempt attempt = iota // one storer's taking a transaction settles it
	laterAttempt
	overdueAttempt // the storers that answer decide without those that do not
	attempts
)

// offer is a batch of transactions that waits for the verdicts of their shard's storers.
type offer struct {
	waiting []link.Peer
	drawn   []link.Peer // those of the asked that are drawn storers
	polls   []poll
	asked   weight
	stakes  map[link.Peer]uint64
	attempt attempt
	graced  bool
	done    func([]wire.Verdict)
}

// poll is the storers' verdicts on one transaction.
type poll struct {
	best             wire.Verdict // the one with the highest outcome
	settling         wire.Verdict // the same among those that are final or refused
	pending, settled weight
	drawn            wire.Outcome // the highest among the drawn storers
}

// weight counts storers both by the head and by stake. Identities are cheap and stake is uneven, so
// only some that outweigh others in both ways are believed over them.
type weight struct{ heads, stake uint64 }

func (w *weight) add(stake uint64) { w.heads, w.stake = w.heads+1, w.stake+stake }

func (w weight) exceeds(other weight) bool { return w.heads > other.heads && w.stake > other.stake }

func (o *offer) awaitsDrawn() bool {
	return slices.ContainsFunc(o.drawn, func(id link.Peer) bool { return slices.Contains(o.waiting, id) })
}

// overruled reports whether a refusal lacks the drawn storers' consent. They are there because all the others may be faulty.
// A claim that a transaction is final needs none, or one liar could fill every node with transactions that are.
func (o *offer) overruled(p *poll) bool {
	return p.settling.Outcome == wire.Refused && (p.drawn.Pending() || len(o.drawn) > 0 && p.drawn == wire.Undecided && o.attempt != overdueAttempt)
}

// verdict lets one storer take a new transaction, but most of them give up an old one: a single liar
// can neither turn a transaction away nor keep it alive for ever. Storers that are away count against
// giving it up until it is overdue, or the liar would only have to be the one that answers.
func (o *offer) verdict(p *poll) wire.Verdict {
	switch {
	case o.attempt == firstAttempt && p.best.Outcome == wire.Undecided && len(o.waiting) > 0:
		return wire.Verdict{Outcome: unheard, Reason: p.best.Reason}
	case o.attempt == firstAttempt:
		return p.best
	case o.overruled(p):
	case p.settled.exceeds(weight{o.asked.heads / 2, o.asked.stake / 2}) || o.attempt == overdueAttempt && p.settled.exceeds(p.pending):
		return p.settling
	}
	return wire.Verdict{Outcome: wire.Undecided}
}
