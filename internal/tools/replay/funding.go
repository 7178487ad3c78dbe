package replay

import (
	"context"
	"fmt"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
)

// fund gives the senders what they lack, at the price that holds when it is done.
func (n *network) fund(ctx context.Context, c *cast, progress func(string, int, int)) error {
	for price := uint64(0); price != n.price; {
		price = n.price
		funding, err := n.planFunding(ctx, c)
		if err != nil {
			return err
		}
		funded := newMeter(progress, StageFunding, len(funding))
		for first := 0; first < len(funding) && price == n.price; first += n.pace.window {
			if _, _, err := n.pay(ctx, funding[first:min(first+n.pace.window, len(funding))], nil, funded); err != nil {
				return fmt.Errorf("funding the senders: %w", err)
			}
		}
	}
	return nil
}

// planFunding covers each sender's values and fees. The dev accounts take turns, which spreads
// the work over their shards, and share a sender that one of them cannot fund alone.
func (n *network) planFunding(ctx context.Context, c *cast) ([]payment, error) {
	funders := make([]*account, preset.DevAccounts)
	for i := range funders {
		funders[i] = &account{address: preset.DevAddress(i), key: preset.DevKey(i)}
	}
	if err := n.load(ctx, funders); err != nil {
		return nil, err
	}
	var held coin.Amount
	left := make([]coin.Amount, len(funders))
	for i, f := range funders {
		left[i], held = f.expected, held.Plus(f.expected)
	}
	var sent coin.Amount
	for _, a := range c.accounts {
		sent = sent.Plus(a.sent)
	}
	errUnfunded := fmt.Errorf("the dev accounts hold %v wei, too little for this trace's %v wei and its fees; check its unit and tokens, "+
		"use a network with the dev preset, such as a new `dbscp devnet`, or send coins to %v", held, sent, funders[0].address)

	var funding []payment
	for _, a := range c.accounts {
		fees, _ := n.fee.Times(a.sends) // below 2^160
		need, ok := a.sent.Add(fees)
		if !ok {
			return nil, errUnfunded
		}
		if need, ok = need.Sub(a.funds); !ok {
			continue
		}
		for turn, last := len(funding), len(funding)+len(funders); !need.IsZero(); turn++ {
			if turn == last {
				return nil, errUnfunded
			}
			i := turn % len(funders)
			gift, ok := left[i].Sub(n.fee)
			if !ok || gift.IsZero() {
				continue
			}
			if need.Cmp(gift) < 0 {
				gift = need
			}
			left[i], _ = left[i].Sub(gift.Plus(n.fee))
			need, _ = need.Sub(gift)
			funding = append(funding, payment{funders[i], a, gift})
		}
	}
	return funding, nil
}
