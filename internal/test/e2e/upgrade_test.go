//go:build linux

package e2e

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/params"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func TestANetworkOfReleasedBinariesUpgradesUnderLoad(t *testing.T) {
	beginAlone(t)
	released := buildReleased(t)
	// The withdrawal must outlast the two epochs that an adoption takes.
	n := initNetworkOf(t, t.TempDir(), 6, func(p *hashchain.Params) { p.WithdrawalEpochs = 6 }, released)
	five, first, sixth := n.nodes[:5], n.nodes[0], n.nodes[5]
	for _, p := range n.nodes {
		p.start(released)
	}
	n.awaitNewBlock()
	l := startLoadAt(n, five, habits{trusting: true})
	l.awaitReceipts()

	// The first operator approves while the released binary runs.
	plan := first.approve("--protocol", 2)
	for _, p := range five {
		p.stop(syscall.SIGTERM)
		n.start()
	}
	for _, p := range five[1:4] {
		p.approve("--protocol", 2)
	}
	first.awaitPlan(plan, "four approvals", func(p planStatus) bool { return len(p.Approvers) == 4 })
	calm := first.now().Height
	first.passEpochs(2)
	four := first.awaitPlan(plan, "four approvals again", func(p planStatus) bool { return len(p.Approvers) == 4 })
	if four.State != "proposed" || four.Epoch != nil || four.missing() != "node4 node5" || first.now().Protocol != 1 {
		t.Fatalf("four approvals of six have come to %+v", four)
	}

	operator, withdrawn := n.genesis.Validators[1].Address, coin.Coins(5000)
	before := first.balance(operator)
	dbscp(t, "stake", "withdraw", "--amount", withdrawn.InCoins(), "--rpc", first.url,
		"--keystore", five[1].home.Path(home.KeysDir, "operator.json"), "--password-file", five[1].home.Path(home.KeysDir, "operator.password"))
	five[4].approve("--protocol", 2)
	adopted := first.awaitPlan(plan, "the adoption", func(p planStatus) bool { return p.State != "proposed" })
	for _, p := range five {
		p.awaitStatus("protocol 2", func(s status) bool { return s.Protocol == 2 })
	}
	adopting, switched := first.opening(*adopted.Epoch-1), first.opening(*adopted.Epoch)
	if adopted.missing() != "node5" {
		t.Errorf("the plan was adopted as %+v", adopted)
	}
	first.awaitShelves("the past to be sealed", func(_ int, s shelf) bool { return s.Past == 0 && s.Segments > 0 })
	l.awaitReceipts()

	// The released binary has stopped short of the adopting block. What it still accepts is not lost.
	if s := sixth.now(); s.Height >= adopting {
		t.Fatalf("the released binary is at height %d, and block %d adopted the plan", s.Height, adopting)
	}
	var late common.Hash
	rules := transfer.Rules{ChainID: n.genesis.Params.ChainID, BaseFee: n.genesis.Params.BaseFee}
	refusal := sixth.rpc.Call(&late, "eth_sendRawTransaction", hexutil.Bytes(rules.Sign(preset.DevKey(senders), 0, preset.DevAddress(senders+1), coin.Coins(1), nil)))
	t.Logf("the stopped binary's answer to a transfer: %v, %v", late, refusal)
	sixth.stop(syscall.SIGTERM)
	n.start()
	l.awaitReceipts()
	l.finish()
	if refusal == nil {
		first.awaitDelivery(late)
	}

	for _, sync := range []string{"blocks", "leap"} {
		p := n.join(sixth)
		p.start("--sync", sync, "--follow", "all")
	}
	first.checkPaidOnce(operator, before, withdrawn)
	for _, p := range n.nodes[5:] {
		p.awaitWhole()
		p.awaitLog("a plan is in effect")
		if o := attempt(t, "upgrade", "approve", "--home", p.home, "--protocol", 2); !strings.Contains(o.stderr, "already adopted") {
			t.Errorf("the home of %v does not know the rules: %+v", p, o)
		}
	}
	sixth.awaitStatus("a seat", func(s status) bool { return s.Votes })
	l.settle()
	l.checkRelaysAcross(switched)
	l.checkLightClient(sixth, switched)

	count := n.countCoins()
	n.stopAndVerify()
	history := first.history()
	count.check(history)
	if paid := history.states[switched].Registry.Find(operator).Unbonding; len(paid) == 0 {
		t.Error("the withdrawal was not under way at the switch")
	}
	history.logPauses(calm, switched)
}

func TestAPlanOfParametersHoldsOnEitherSideOfARestart(t *testing.T) {
	begin(t)
	const newFee = 2 * params.GWei
	n := startNetwork(t)
	first, last, subsidy := n.nodes[0], n.nodes[validators-1], coin.Coins(40)
	l := startLoadAt(n, n.nodes, habits{feeCap: big.NewInt(3 * params.GWei)})
	l.awaitReceipts()

	plan := first.approve("--set", "subsidy=40", "--set", "base_fee=2gwei")
	n.nodes[1].approve("--set", "base_fee=2000000000wei", "--set", "subsidy=40.0")
	n.nodes[2].approve("--set", "base_fee=2000000000", "--set", "subsidy=40000000000gwei")
	last.awaitPlan(plan, "three approvals", func(p planStatus) bool { return p.missing() == "node3" })
	if text := dbscp(t, "upgrade", "status", "--rpc", last.url); !strings.Contains(text, "yet to approve") || !strings.Contains(text, "node3") {
		t.Errorf("upgrade status says:\n%s", text)
	}
	last.awaitLog("approving_percent=75")
	dbscp(t, "upgrade", "withdraw", "--home", first.home)
	last.awaitPlan(plan, "the withdrawal", func(p planStatus) bool { return p.missing() == "node0 node3" })

	// Two approvals outlive a crash, and two are given while their nodes are down.
	killAll(n.nodes...)
	for _, p := range []*process{first, last} {
		p.approve("--set", "subsidy=40", "--set", "base_fee=2gwei")
	}
	n.start()
	from := *first.awaitPlan(plan, "the adoption", func(p planStatus) bool { return p.State != "proposed" }).Epoch
	killAll(n.nodes...)
	n.start()
	first.awaitPlan(plan, "its effect", func(p planStatus) bool { return p.State == "active" })
	switched := first.opening(from)
	l.awaitReceipts()
	killAll(n.nodes...)
	n.start()
	l.awaitReceipts()
	first.awaitStatus("the close of an epoch under the plan", func(s status) bool { return s.Epoch > from })
	l.finish()

	for _, pay := range l.payments {
		price, r := n.genesis.Params.BaseFee, pay.final(t)
		if uint64(r.BlockNumber) > switched {
			price = newFee
		}
		if uint64(r.EffectiveGasPrice) != price {
			t.Fatalf("block %d charged %d wei for gas, and the plan holds after block %d", r.BlockNumber, r.EffectiveGasPrice, switched)
		}
		l.balances[pay.from].Sub(l.balances[pay.from], new(big.Int).SetUint64(price*params.TxGas))
	}
	l.settle()
	for _, p := range n.nodes {
		if price := ask[hexutil.Uint64](p, "eth_gasPrice"); price != newFee {
			t.Errorf("%v quotes %d wei for gas", p, price)
		}
	}
	l.checkLightClient(last, switched)

	count := n.countCoins()
	n.stopAndVerify()
	history := first.history()
	count.check(history)
	head := history.states[len(history.states)-1]
	paid, _ := subsidy.Times(uint64(head.Current.Number) - from)
	if left := head.Registry.Pool.Reserve; left.Plus(paid) != n.genesis.Pool {
		t.Errorf("in epoch %d the pool has %s coins left, after a subsidy from epoch %d", head.Current.Number, left.InCoins(), from)
	}
}

// planStatus is a plan in the result of dbscp_getUpgrades.
type planStatus struct {
	Hash               common.Hash
	State              string
	Epoch              *uint64
	Approvers, Missing []struct{ Name string }
}

func (p planStatus) missing() string {
	var names []string
	for _, v := range p.Missing {
		names = append(names, v.Name)
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func (p *process) approve(flags ...any) common.Hash {
	p.t.Helper()
	return dbscpJSON[struct{ Plan common.Hash }](p.t, append([]any{"upgrade", "approve", "--home", p.home}, flags...)...).Plan
}

func (p *process) awaitPlan(hash common.Hash, what string, holds func(planStatus) bool) (found planStatus) {
	p.t.Helper()
	p.await(what, func() bool {
		return slices.ContainsFunc(ask[struct{ Plans []planStatus }](p, "dbscp_getUpgrades").Plans, func(plan planStatus) bool {
			found = plan
			return plan.Hash == hash && holds(plan)
		})
	})
	return found
}

// opening returns the height of the block after which an epoch began.
func (p *process) opening(epoch uint64) uint64 {
	p.t.Helper()
	return ask[struct{ Began struct{ Height uint64 } }](p, "dbscp_getEpoch", epoch).Began.Height
}

// awaitDelivery returns the height at which a transfer was credited.
func (p *process) awaitDelivery(hash common.Hash) uint64 {
	p.t.Helper()
	type way struct {
		Status         string
		DeliveredBlock uint64
	}
	var w way
	p.await(fmt.Sprint("the delivery of ", hash), func() bool {
		w = ask[way](p, "dbscp_getTransfer", hash)
		return w.Status == "delivered"
	})
	return w.DeliveredBlock
}
