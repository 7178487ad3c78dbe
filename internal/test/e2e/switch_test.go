//go:build linux

package e2e

import (
	"encoding/json"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// The checks of a network whose rules switched after some block.

type receipt struct{ BlockNumber, EffectiveGasPrice hexutil.Uint64 }

func (pay *payment) final(t *testing.T) (r receipt) {
	must(t, json.Unmarshal(pay.receipt, &r))
	return r
}

// checkRelaysAcross checks that the transfers of the last blocks under the old rules were credited.
func (l *load) checkRelaysAcross(switched uint64) {
	const blocks = 4
	t, crossed := l.n.t, 0
	t.Helper()
	for _, pay := range l.payments {
		if h := uint64(pay.final(t).BlockNumber); h <= switched && h+blocks > switched && l.n.nodes[0].awaitDelivery(pay.tx.Hash()) > switched {
			crossed++
		}
	}
	t.Logf("%d relays were under way at the switch", crossed)
}

// checkLightClient proves, from genesis, a balance and a transfer from each side of the switch.
func (l *load) checkLightClient(server *process, switched uint64) {
	t := l.n.t
	t.Helper()
	verified := []any{"--verify", "--genesis", l.n.genesisPath(), "--accept-expired", "--rpc", server.url}
	sender := l.payments[0].from
	if got := dbscpJSON[struct{ Balance coin.Amount }](t, append([]any{"balance", sender}, verified...)...); got.Balance.Big().Cmp(l.balances[sender]) != 0 {
		t.Errorf("the light client proves %v wei, and not %v", got.Balance, l.balances[sender])
	}
	for i, pay := range []*payment{l.payments[0], l.payments[len(l.payments)-1]} {
		want := uint64(pay.final(t).BlockNumber)
		if got := dbscpJSON[struct{ Block uint64 }](t, append([]any{"tx", pay.tx.Hash()}, verified...)...); got.Block != want || (want > switched) != (i > 0) {
			t.Errorf("the light client proves block %d for a transfer of block %d, and the switch came after %d", got.Block, want, switched)
		}
	}
}

// coinCount is what all accounts had at a height.
type coinCount struct {
	n        *network
	height   uint64
	balances *big.Int
}

func (n *network) countCoins() coinCount {
	n.t.Helper()
	p := n.nodes[0]
	c := coinCount{n, p.now().Height, new(big.Int)}
	var accounts []common.Address
	for _, a := range n.genesis.Accounts {
		accounts = append(accounts, a.Address)
	}
	for i := range receivers {
		accounts = append(accounts, receiver(i))
	}
	for _, a := range accounts {
		c.balances.Add(c.balances, ask[*hexutil.Big](p, "eth_getBalance", a, hexutil.Uint64(c.height)).ToInt())
	}
	return c
}

// check checks that the accounts and the beacon together had the genesis's coins, to the wei.
func (c coinCount) check(h history) {
	t := c.n.t
	t.Helper()
	want, err := c.n.genesis.Supply()
	must(t, err)
	if got := new(big.Int).Add(c.balances, h.states[c.height].Holdings().Big()); got.Cmp(want.Big()) != 0 {
		t.Errorf("the supply is %v wei at height %d, and was %v", got, c.height, want)
	}
}

// history is the beacon's state after each block.
type history struct {
	t      *testing.T
	states []*hashchain.State
}

// history reads the home of a stopped node.
func (p *process) history() history {
	p.t.Helper()
	h := history{t: p.t}
	must(p.t, p.home.ReadChains(nil, func(s *store.Store, _ *hashchain.Genesis) error {
		return s.Replay(0, func(state *hashchain.State) { h.states = append(h.states, state) })
	}))
	if h.states[0].Head.Height != 0 {
		p.t.Fatalf("the history of %v starts at height %d", p, h.states[0].Head.Height)
	}
	return h
}

// logPauses logs, for each change of epoch after a height, the time between the blocks with transfers on either side.
func (h history) logPauses(from, switched uint64) {
	var atSwitch time.Duration
	var others []time.Duration
	busy := slices.DeleteFunc(slices.Clone(h.states), func(s *hashchain.State) bool { return s.Head.TxCount == 0 || uint64(s.Head.Height) < from })
	for i := 1; i < len(busy); i++ {
		before, after := busy[i-1].Head, busy[i].Head
		switch pause := after.Time.Clock().Sub(before.Time.Clock()); {
		case uint64(before.Height) <= switched && uint64(after.Height) > switched:
			atSwitch = pause
		case before.Epoch != after.Epoch:
			others = append(others, pause)
		}
	}
	h.t.Logf("transfers paused for %v at the switch, and at the other changes of epoch for %v", atSwitch, others)
}
