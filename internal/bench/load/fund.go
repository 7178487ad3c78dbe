package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/bench/report"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

// maxRaces is how often others may take the funder's nonce first. Each race has a winner, so about as many runs can start at once.
const maxRaces = 1000

// fund gives each account what its transfers cost. The funder makes one payment, into a purse of the run's
// own, so only that one can meet another's use of the same key.
func (net *network) fund(ctx context.Context, p *plan, progress report.Progress) error {
	fee, purse := bulk.Fee(net.Price), newAccount()
	grant, _ := fee.Plus(coin.Wei(maxValue)).Times(uint64(p.each)) // both are far below 2^256
	cost, _ := grant.Plus(fee).Times(uint64(len(p.accounts)))
	progress("funding", 0, len(p.accounts))
	funder, err := net.chooseFunder(ctx, p, cost.Plus(fee))
	if err != nil {
		return err
	}
	if err := net.fill(ctx, purse, funder, cost); err != nil {
		return fmt.Errorf("funding from %v: %w", funder.address, err)
	}
	done := 0
	for accounts := range slices.Chunk(p.accounts, min(net.pace.perSender, net.pace.backlog)) {
		payments := make([]*payment, len(accounts))
		for i, a := range accounts {
			payments[i] = &payment{from: purse, to: a, value: grant}
		}
		if err := net.pay(ctx, payments...); err != nil {
			return fmt.Errorf("funding the accounts: %w", err)
		}
		done += len(accounts)
		progress("funding", done, len(p.accounts))
	}
	return nil
}

// chooseFunder draws among the dev accounts, which spares most runs a race. It takes account 0, which
// people reach for first, last.
func (net *network) chooseFunder(ctx context.Context, p *plan, cost coin.Amount) (*account, error) {
	var candidates []*account
	if p.Funder != nil {
		candidates = append(candidates, accountOf(p.Funder))
	} else {
		for _, i := range append(rand.Perm(preset.DevAccounts-1), -1) {
			candidates = append(candidates, accountOf(preset.DevKey(i+1)))
		}
	}
	states, err := net.states(ctx, candidates...)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(states, func(s bulk.State) bool { return s.Balance.Cmp(cost) >= 0 }); i >= 0 {
		return candidates[i], nil
	}
	if p.Funder != nil {
		return nil, fmt.Errorf("the run costs %s coins, and %v has %s: send it more, or lower --rate or --duration",
			cost.InCoins(), candidates[0].address, states[0].Balance.InCoins())
	}
	return nil, fmt.Errorf("the run costs %s coins, and this network has no dev account with so many: give --keystore FILE, the key of an account that has", cost.InCoins())
}

// fill pays again only once the last try's nonce is final and the purse still empty, so it never pays twice.
func (net *network) fill(ctx context.Context, purse, funder *account, amount coin.Amount) error {
	for range maxRaces {
		var nonce hexutil.Uint64
		if err := net.ask(ctx, func(n *node) error { return n.Call(ctx, &nonce, "eth_getTransactionCount", funder.address, "pending") }); err != nil {
			return err
		}
		funder.next = max(funder.next, uint64(nonce))
		if err := net.pay(ctx, &payment{from: funder, to: purse, value: amount}); err != nil {
			return err
		}
		if states, err := net.states(ctx, purse); err != nil || !states[0].Balance.IsZero() {
			return err
		}
	}
	return errors.New("others keep taking its next nonce: give --keystore a key that is less busy")
}

// pay returns once the nonces of one sender's payments are final.
func (net *network) pay(ctx context.Context, payments ...*payment) error {
	c := net.newCourier(ctx)
	defer c.close()
	for _, p := range payments {
		p.due = time.Now()
	}
	for batch := range slices.Chunk(payments, bulk.MaxItems) {
		c.post(net.foremost, batch)
	}
	return c.drain(func(int) {})
}

func (net *network) states(ctx context.Context, accounts ...*account) (states []bulk.State, err error) {
	err = net.ask(ctx, func(n *node) (err error) {
		states, _, err = n.States(ctx, addressesOf(accounts))
		return err
	})
	return states, err
}
