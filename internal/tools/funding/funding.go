// Package funding reads the accounts that a genesis starts with, as people type them and spreadsheets save them.
package funding

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// List gathers accounts from flags and files. The zero value is empty.
type List struct {
	Accounts []hashchain.GenesisAccount
	places   map[common.Address]string // where each was listed
}

// digitGroup is what a comma within an amount cuts off.
var digitGroup = regexp.MustCompile(`^\s*\d+(\.\d*)?\s*([a-wyzA-WYZ][a-zA-Z]*)?\s*$`)

// AddPairs adds the ADDRESS=AMOUNT items of a flag that was split at its commas.
func (l *List) AddPairs(flag string, items []string) error {
	for len(items) > 0 {
		pair := items[0]
		for items = items[1:]; len(items) > 0 && digitGroup.MatchString(items[0]); items = items[1:] {
			pair += "," + items[0] // so that the error is about the amount that was typed
		}
		address, amount, ok := strings.Cut(pair, "=")
		if !ok {
			return fmt.Errorf("%s: %.80q is not ADDRESS=AMOUNT", flag, pair)
		}
		if err := l.add(flag, address, amount); err != nil {
			return err
		}
	}
	return nil
}

// add begins any error with the place.
func (l *List) add(place, address, amount string) error {
	a, err := parse(address, amount)
	if err != nil {
		return fmt.Errorf("%s: %w", place, err)
	}
	if first, listed := l.places[a.Address]; listed {
		return fmt.Errorf("%s: %v is already funded by %s: list it once, with the sum", place, a.Address, first)
	}
	if l.places == nil {
		l.places = map[common.Address]string{}
	}
	l.Accounts, l.places[a.Address] = append(l.Accounts, a), place
	return nil
}

func parse(address, amount string) (a hashchain.GenesisAccount, err error) {
	if a.Address, err = wallet.ParseAddress(address); err != nil {
		return a, fmt.Errorf("%.50q: %w", address, err)
	}
	if a.Address == epoch.StakingAddress {
		return a, errors.New("the staking address is no account, and cannot be funded")
	}
	if a.Balance, err = coin.Parse(amount); err == nil && a.Balance.IsZero() {
		err = fmt.Errorf("the amount of %v is zero: leave the account out", a.Address)
	}
	return a, err
}
