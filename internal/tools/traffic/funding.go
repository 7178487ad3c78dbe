package traffic

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
)

const (
	// An account with less than half of grantCoins is given that many, which lasts for months.
	grantCoins = 100_000
	// firstFunder leaves dev account 0, which people reach for first, its balance and its nonce.
	firstFunder = 1
)

var errNoFunder = fmt.Errorf("cannot fund the load: none of dev accounts %d to %d has enough coins, so start a new network", firstFunder, preset.DevAccounts-1)

// fund returns once every account has coins to send. It outlasts a node that fails to answer.
func (g *generator) fund(ctx context.Context) error {
	var granted time.Time
	for {
		err := g.look(ctx)
		needy := slices.DeleteFunc(slices.Clone(g.accounts), func(a *account) bool { return a.final.Balance.Cmp(coin.Coins(grantCoins/2)) >= 0 })
		switch {
		case err != nil:
		case len(needy) == 0:
			return nil
		case time.Since(granted) > patience:
			if err := g.grant(ctx, needy); err == nil {
				granted = time.Now()
			} else if errors.Is(err, errNoFunder) {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(lookEvery):
		}
	}
}

// grant pays from the last dev account that can afford it.
func (g *generator) grant(ctx context.Context, needy []*account) error {
	cost := coin.Coins(uint64(len(needy)) * (grantCoins + 1)) // a coin covers any fee
	for funder := preset.DevAccounts - 1; funder >= firstFunder; funder-- {
		states, _, err := g.node.States(ctx, []common.Address{preset.DevAddress(funder)})
		if err != nil {
			return err
		}
		if states[0].Balance.Cmp(cost) < 0 {
			continue
		}
		raws := make([]hexutil.Bytes, len(needy))
		for i, a := range needy {
			raws[i] = g.Rules.Sign(preset.DevKey(funder), states[0].Nonce+uint64(i), a.address, coin.Coins(grantCoins), nil)
		}
		_, err = g.node.Submit(ctx, raws)
		return err
	}
	return errNoFunder
}
