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
		registry := s.editRegistry()
		registry.Slash(s.Moment(), registry.Find(e.Validator))
	}
	return nil
}

// CheckRequest reports why the next block could not grant a request. It checks no signature.
func (s *State) CheckRequest(q *epoch.Request) error {
	m, votes := s.Current.Table.Find(q.Validator)
	return s.Registry.CheckRequest(s.Moment(), q, !votes || s.Present.Has(m))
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

// TakesOperations reports whether the next block may apply staking relays, each of which may queue a payout.
func (s *State) TakesOperations() bool { return len(s.Registry.Payouts) < epoch.MaxQueuedPayouts }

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
	s.announce(relaytx.Position{Height: height, Source: n.Combining()}, sealed.Root, sealed.Destinations)
	return sealed.Bundles
}
