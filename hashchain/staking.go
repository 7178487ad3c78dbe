package hashchain

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// These methods apply the staking parts of a block to a draft, whose head is still the parent.

func (s *State) applyEvidence(evidence []*Evidence) error {
	if len(evidence) > MaxEvidence {
		return fmt.Errorf("the block has more than %d pieces of evidence", MaxEvidence)
	}
	for _, e := range evidence {
		if err := s.CheckEvidence(e); err != nil {
			return err
		}
		registry, at := s.editRegistry(), s.Moment()
		at.Rules = &s.chain.In(e.Ballot.Epoch).Rules // the fine is that of the offence's day
		registry.Slash(at, registry.Find(e.Validator))
	}
	return nil
}

// CheckRequest reports why the next block could not grant a request. It checks no signature.
func (s *State) CheckRequest(q *epoch.Request) error {
	m, votes := s.Current.Table.Find(q.Validator)
	// A validator may still have as many roots as the shortest ones that any rules have called for.
	at, rules := s.Moment(), s.chain.Rules
	for _, era := range s.chain.eras {
		rules.KeyEpochs = min(rules.KeyEpochs, era.KeyEpochs)
	}
	at.Rules = &rules
	return s.Registry.CheckRequest(at, q, !votes || s.Present.Has(m))
}

func (s *State) applyPresence(parent *Decision, requests []*epoch.Request) error {
	if len(requests) > MaxRequests {
		return fmt.Errorf("the block has more than %d requests", MaxRequests)
	}
	for _, q := range requests {
		if err := s.CheckRequest(q); err != nil {
			return err
		}
		if q.Renewal != nil || s.Registry.Find(q.Validator).Status == epoch.Absent {
			s.editRegistry().Grant(q)
		}
		if m, votes := s.Current.Table.Find(q.Validator); votes {
			s.Present.Add(m)
		}
	}
	if parent == nil || s.HeadEpoch() != s.Current {
		return nil
	}
	if !parent.Certificate.Signers.Fits(len(s.Current.Table)) {
		return errors.New("the parent's decision is not of this table")
	}
	for m := range parent.Certificate.Signers.All() {
		s.Present.Add(m)
	}
	return nil
}

// TakesOperationsFrom reports whether a shard's next block may send staking operations. Each may queue a payout
// to that shard, so one that does not take its payouts stops its own operations, and nobody else's.
func (s *State) TakesOperationsFrom(id shard.ID) bool {
	if s.chain.legacy().OnePayoutQueue {
		return true
	}
	queued := 0
	for i := 0; i < len(s.Registry.Payouts) && queued < maxQueuedPayouts; i++ {
		if s.chain.Shards.Of(s.Registry.Payouts[i].To) == id {
			queued++
		}
	}
	return queued < maxQueuedPayouts
}

func (s *State) applyOperations(bundles []*relaytx.Bundle) (refusals []Refusal, err error) {
	if len(bundles) == 0 {
		return nil, nil
	}
	if relaytx.Count(bundles) > MaxOperations || !s.TakesOperations() {
		return nil, errors.New("the block applies more staking relays than there is room for")
	}
	beacon := s.chain.Shards.Combining()
	tip := &s.Tips[beacon]
	credit, err := relaytx.CreditOf(beacon, tip.Cursor, bundles)
	if err != nil {
		return nil, err
	}
	if tip.Inbox, err = tip.Inbox.Advance(tip.Cursor, credit, s.Head.Height); err != nil {
		return nil, err
	}
	tip.Cursor = credit.Cursor
	for _, b := range bundles {
		for _, r := range b.Relays {
			call := epoch.Call{Tx: r.Tx, From: r.From, Value: r.Amount, Data: r.Data}
			if refusal := s.editRegistry().Operate(s.Moment(), call); refusal != nil {
				refusals = append(refusals, Refusal{r.Tx, refusal.Error()})
			}
		}
	}
	return refusals, nil
}

func (s *State) sendPayouts(height epoch.Height) []*relaytx.Bundle {
	if len(s.Registry.Payouts) == 0 {
		return nil
	}
	n := s.chain.Shards
	reachable := func(to common.Address) bool { return !s.Tips[n.Of(to)].Inbox.Lags(n) }
	outbox := relaytx.Outbox{}
	for _, p := range s.editRegistry().TakePayouts(maxPayouts, reachable) {
		relay := relaytx.Relay{Tx: p.Cause, From: epoch.StakingAddress, To: p.To, Amount: p.Amount}
		outbox[n.Of(p.To)] = append(outbox[n.Of(p.To)], relay)
	}
	sealed := outbox.Seal(n.Combining(), shard.Height(height))
	for _, b := range sealed.Bundles {
		b.Final = height
	}
	at := relaytx.Position{Height: height, Source: n.Combining()}
	s.announce(announcement{relaytx.Notice{Position: at, Root: sealed.Root}, sealed.Destinations})
	return sealed.Bundles
}
