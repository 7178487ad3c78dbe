package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"
)

// ErrAdoption marks a plan that was adopted against the rules.
var ErrAdoption = errors.New("a plan is wrongly adopted")

// Adoption is the rules of a plan, and the nodes that did approve it in the epoch of its block.
type Adoption struct {
	Rules     Rules
	Approvers map[[32]byte]bool
}

// Table is the voters of an epoch.
type Table map[common.Address]Voter

// Voter is a validator as it was when a table was frozen.
type Voter struct {
	Coins uint64
	Peer  [32]byte
}

// Carries reports whether some nodes run four fifths of this epoch's stake, and of the next one's.
func (l *Ledger) Carries(nodes map[[32]byte]bool) bool {
	return !slices.ContainsFunc([]Table{l.Table, l.Coming}, func(t Table) bool {
		var with, against uint64
		for _, v := range t {
			if nodes[v.Peer] {
				with += v.Coins
			} else {
				against += v.Coins
			}
		}
		return with < 4*against
	})
}

// schedule fixes the rules of the epoch after next. They are those of the next, unless a closing block has adopted others.
func (l *Ledger) schedule(a *Adoption, closes bool) error {
	next := l.byEpoch[l.epoch+1]
	switch {
	case a == nil && !closes:
		return nil
	case a == nil:
	case !closes:
		return fmt.Errorf("%w: the block does not close an epoch", ErrAdoption)
	case next != l.rules:
		return fmt.Errorf("%w: another is pending", ErrAdoption)
	case !l.Carries(a.Approvers):
		return fmt.Errorf("%w: in this epoch, less than 80%% of a table's stake has approved it", ErrAdoption)
	default:
		next = &a.Rules
	}
	l.byEpoch = append(l.byEpoch, next)
	return nil
}
