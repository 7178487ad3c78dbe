package ledger

import (
	"maps"
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
)

func (l *Ledger) closeEpoch(at uint64) {
	l.markAbsent()
	l.shareRewards()
	l.payWithdrawals()
	l.Table, l.Coming = l.Coming, l.voters(l.epoch+2)
	if len(l.Coming) == 0 {
		l.Coming = l.Table
	}
	l.epoch, l.beganHeight, l.beganAt = l.epoch+1, l.height, at
	l.rules = l.byEpoch[l.epoch]
	clear(l.present)
}

func (l *Ledger) voters(epoch uint64) Table {
	table := Table{}
	for address, v := range l.Validators {
		if v.votesIn(epoch) {
			table[address] = Voter{v.coins(), v.Peer}
		}
	}
	return table
}

// markAbsent takes offline those whose keys have run out. Of the others it takes those not heard
// from, up to a fifth of their stake, and leaves four voters.
func (l *Ledger) markAbsent() {
	var all, absent uint64
	for _, v := range l.Validators {
		switch {
		case v.House || v.Status > Absent:
		case !v.hasKeysFor(l.epoch + 2):
			v.Status = Absent
		case v.Status == Absent:
			all, absent = all+v.coins(), absent+v.coins()
		default:
			all += v.coins()
		}
	}
	voters := l.voters(l.epoch + 2)
	for _, address := range slices.SortedFunc(maps.Keys(l.Table), common.Address.Cmp) {
		if v, votes := voters[address]; votes && !l.present[address] && len(voters) > 4 && 5*(absent+v.Coins) <= all {
			l.Validators[address].Status, absent = Absent, absent+v.Coins
			delete(voters, address)
		}
	}
}

func (l *Ledger) shareRewards() {
	subsidy := slices.MinFunc([]*big.Int{l.rules.Subsidy, l.reserve}, (*big.Int).Cmp)
	l.reserve, l.income = minus(l.reserve, subsidy), plus(l.income, subsidy)
	if l.rules.Protocol == 1 {
		l.shareByTheHead()
	} else {
		l.shareByStake()
	}
}

// shareByStake gives one part for each coin in the house, and two for each of a senator that was in the table and heard from.
func (l *Ledger) shareByStake() {
	parts, all := map[*Validator]uint64{}, uint64(0)
	for address, v := range l.Validators {
		_, seated := l.Table[address]
		switch {
		case !v.earns():
		case v.House:
			parts[v] = v.coins()
		case seated && l.present[address]:
			parts[v] = 2 * v.coins()
		}
		all += parts[v]
	}
	part := over(l.income, max(all, 1))
	for v, n := range parts {
		v.Rewards, l.income = plus(v.Rewards, times(part, n)), minus(l.income, times(part, n))
	}
}

// shareByTheHead gives 40% equally to the house, if there is one, and the rest by stake to the senate.
func (l *Ledger) shareByTheHead() {
	var houses, coins uint64
	for _, v := range l.Validators {
		if v.earns() && v.House {
			houses++
		} else if v.earns() {
			coins += v.coins()
		}
	}
	house := zero
	if houses > 0 {
		house = over(times(l.income, 40), 100)
	}
	senate := minus(l.income, house)
	for _, v := range l.Validators {
		reward := zero
		if v.earns() && v.House {
			reward = over(house, houses)
		} else if v.earns() {
			reward = times(over(senate, coins), v.coins())
		}
		v.Rewards, l.income = plus(v.Rewards, reward), minus(l.income, reward)
	}
}

func (l *Ledger) payWithdrawals() {
	for address, v := range l.Validators {
		paid := zero
		for len(v.unbonding) > 0 && v.unbonding[0].due <= l.epoch {
			paid, v.unbonding = plus(paid, v.unbonding[0].amount), v.unbonding[1:]
		}
		if v.Stake.Sign() == 0 && len(v.unbonding) == 0 && v.Status != Expelled {
			paid = plus(paid, v.Rewards)
			delete(l.Validators, address)
		}
		l.owe(address, paid, common.Hash{})
	}
}

// Holdings returns the coins that the beacon holds: stake, rewards, the pool and unsent payouts.
func (l *Ledger) Holdings() *big.Int {
	total := plus(l.reserve, l.income)
	for _, v := range l.Validators {
		total.Add(total, v.Stake).Add(total, v.Rewards).Add(total, v.Unbonding())
	}
	for _, p := range l.payouts {
		total.Add(total, p.Amount)
	}
	return total
}
