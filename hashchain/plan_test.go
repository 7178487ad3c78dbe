package hashchain_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func networkOn(protocol uint64) *chaintest.Network {
	return chaintest.New(chaintest.On(protocol, chaintest.Genesis(4, shards)))
}

func baseFee(wei uint64) func(*hashchain.Params) {
	return func(p *hashchain.Params) { p.BaseFee = wei }
}

// adopting returns why the block that closes the epoch could not carry an adoption.
func adopting(n *chaintest.Network, a *hashchain.Adoption) error {
	n.Ripen()
	body := n.Body()
	body.Adoption = a
	return propose(n, body)
}

func TestAForbiddenChangeIsNotAdoptedWhoeverApproves(t *testing.T) {
	n := networkOn(2)
	for _, c := range []struct {
		reason string
		change func(*hashchain.Params)
	}{
		{"cannot lower the protocol", func(p *hashchain.Params) { *p = p.Under(1) }},
		{"cannot lower epoch_time", func(p *hashchain.Params) { p.EpochTime-- }},
		{"cannot change", func(p *hashchain.Params) { p.Shards++ }},
		{"cannot change", func(p *hashchain.Params) { p.ChainID++ }},
		{"cannot change", func(p *hashchain.Params) { p.WithdrawalEpochs++ }},
		{"changes nothing", func(*hashchain.Params) {}},
		{"base_fee is 0", baseFee(0)},
	} {
		params, plan := n.Chain.Params, n.Plan(2, baseFee(1))
		c.change(&params)
		_, err := n.Chain.Plan(params)
		refused(t, "making the plan", err, c.reason)
		plan.Protocol, plan.Params = params.Version(), codec.Encode(params)
		refused(t, "adopting it", adopting(n, n.Adoption(plan)), c.reason)
	}
}

func TestOneSetOfRulesHasOnePlan(t *testing.T) {
	n := newNetwork()
	numbered := n.Chain.Params
	numbered.BaseFee, numbered.Protocol = 1, 1
	if plan, err := n.Chain.Plan(numbered); err != nil || plan.Hash() != n.Plan(1, baseFee(1)).Hash() {
		t.Errorf("naming protocol 1 makes another plan: %v", err)
	}
	for name, change := range map[string]func(*hashchain.Plan){
		"protocol 0":                     func(p *hashchain.Plan) { p.Protocol = 0 },
		"protocol 1 spelt out":           func(p *hashchain.Plan) { p.Params = codec.Encode(numbered) },
		"parameters of another protocol": func(p *hashchain.Plan) { p.Protocol = 2 },
		"a byte too many":                func(p *hashchain.Plan) { p.Params = append(p.Params, 0) },
		"no parameters":                  func(p *hashchain.Plan) { p.Params = nil },
	} {
		plan := n.Plan(1, baseFee(1))
		change(plan)
		refused(t, name, adopting(n, n.Adoption(plan)), "malformed")
	}
}

func TestAPlanHoldsFromTheTableThatIsFrozenUnderIt(t *testing.T) {
	n := newNetwork()
	old := n.Chain.BaseFee
	storers := func(table epoch.Table) (count int) {
		for _, m := range table {
			if m.Stores.Has(0) {
				count++
			}
		}
		return count
	}
	before := n.CloseEpoch()
	adoption := n.Adopt(n.Plan(2, baseFee(7), func(p *hashchain.Params) { p.MinStorers = 4 }))
	if s := n.State; s.Pending().Epoch != 3 || s.Chain().Version() != 1 || storers(s.Current.Table) != 3 || storers(s.Coming) != 4 {
		t.Errorf("while it is pending: protocol %d, and %d then %d storers", s.Chain().Version(), storers(s.Current.Table), storers(s.Coming))
	}
	last, first := n.CloseEpoch(), n.Commit()
	if last.Block.BaseFee != old || first.Block.BaseFee != 7 || n.State.Pending() != nil || n.Chain.Version() != 2 {
		t.Errorf("the base fee goes from %d to %d, on protocol %d", last.Block.BaseFee, first.Block.BaseFee, n.Chain.Version())
	}
	if before.Block.Upgrades != nil || first.Block.Upgrades != nil || *adoption.Block.Upgrades != *last.Block.Upgrades {
		t.Error("the closing headers from the adoption on are not the ones that commit to it")
	}
	for _, f := range n.Finals {
		restored, err := n.Chain.Restore(codec.Encode(f.State))
		if accepted(t, err); restored.Chain().Params != f.State.Chain().Params || n.Chain.In(f.Block.Epoch).BaseFee != f.Block.BaseFee {
			t.Errorf("block %d is read under other rules", f.Block.Height)
		}
	}
}

func TestAChainThatKnowsItsUpgradesReplaysFromGenesis(t *testing.T) {
	n := newNetwork()
	n.Upgrade(n.Plan(2))
	s := n.Chain.Start(n.Genesis)
	for _, f := range n.Finals {
		next, err := s.Apply(f.Block)
		accepted(t, err)
		s = next.State
	}
}

func TestNeitherApprovalsNorPlansCanBeReplayed(t *testing.T) {
	n := newNetwork()
	a, toB := n.Chain.BaseFee, n.Plan(1, baseFee(7))
	stale := n.Adoption(toB)
	accepted(t, adopting(n, stale))
	n.CloseEpoch()
	refused(t, "the last epoch's approvals", adopting(n, stale), "signature is wrong")

	g := chaintest.Genesis(4, shards)
	g.Time++
	elsewhere := chaintest.New(g)
	refused(t, "another network's plan", adopting(elsewhere, elsewhere.Adoption(toB)), "replaces other rules")

	n.Upgrade(toB)
	n.Upgrade(n.Plan(1, baseFee(a)))
	refused(t, "the first plan, when its rules are back", adopting(n, n.Adoption(toB)), "replaces other rules")
	accepted(t, adopting(n, n.Adoption(n.Plan(1, baseFee(7)))))
}

func TestOnlyAClosingBlockAdoptsAndOnlyWithNothingPending(t *testing.T) {
	n := newNetwork()
	body := n.Body()
	body.Adoption = n.Adoption(n.Plan(2))
	early, err := build(n, body)
	if accepted(t, err); early.Block.Adoption != nil {
		t.Error("a proposer adopts a plan in mid-epoch")
	}
	early.Block.Adoption = body.Adoption
	refused(t, "in mid-epoch", validate(n, early.Block), "only a block that closes")

	n.Adopt(n.Plan(2))
	second := n.Plan(2, baseFee(7))
	refused(t, "a second plan", adopting(n, n.Adoption(second)), "pending")
	n.CloseEpoch()
	accepted(t, adopting(n, n.Adoption(second)))
}

func TestAdoptionTakesFourFifthsOfBothTables(t *testing.T) {
	const short = "less than 80%"
	n := chaintest.New(chaintest.Genesis(5, shards))
	plan := n.Plan(2)
	accepted(t, adopting(n.Fork(), n.Adoption(plan, 0, 1, 2, 3)))
	refused(t, "three fifths", adopting(n.Fork(), n.Adoption(plan, 0, 1, 2)), short)
	refused(t, "one approval twice", adopting(n.Fork(), n.Adoption(plan, 0, 1, 2, 2)), "distinct")
	twice := n.Adoption(plan, 0, 1, 2)
	twice.Approvals = append(twice.Approvals, twice.Approvals[0])
	twice.Approvals[3].Approver += 5
	refused(t, "one validator for each table", adopting(n.Fork(), twice), short)
	twice.Approvals[3].Approver = 10
	refused(t, "an approver in neither table", adopting(n.Fork(), twice), "distinct")

	n.Commit(operate(n, 4, 1, &epoch.Deposit{}))
	n.CloseEpoch()
	refused(t, "a coin short of the coming table", adopting(n, n.Adoption(plan, 0, 1, 2, 3)), short)
	accepted(t, adopting(n, n.Adoption(plan, 1, 2, 3, 4)))

	n.Now = n.State.Head.Time
	n.Commit(operate(n, 4, 0, &epoch.Withdraw{Amount: coin.Coins(1)}))
	n.CloseEpoch()
	if n.State.Current.Stakes().Total != 5001 || slices.ContainsFunc(n.State.Coming, func(m epoch.Member) bool { return m.Stake != chaintest.Stake }) {
		t.Fatal("the tables do not differ by the coin")
	}
	refused(t, "a coin short of the current table", adopting(n, n.Adoption(plan, 0, 1, 2, 3)), short)
}

func TestABlockThatBringsAnUnknownProtocolSaysWhichAndWhen(t *testing.T) {
	n := newNetwork()
	f := n.Unknown()
	_, applied := n.State.Apply(f.Block)
	_, leapt := f.Leap().Verify(n.Chain, n.State.Current)
	for _, err := range []error{applied, leapt} {
		if unknown, ok := errors.AsType[*hashchain.UnknownProtocol](err); !ok || *unknown != (hashchain.UnknownProtocol{Protocol: legacy.Latest + 1, Epoch: 2}) {
			t.Errorf("got %v", err)
		}
	}
}

// A node stores and serves a state as it would encode it, and the first release must be able to read that.
func TestARestoredStateHasOneEncoding(t *testing.T) {
	n := newNetwork()
	n.CloseEpoch()
	padded := copyOf(t, n.State)
	padded.Upgrades = []hashchain.Upgrade{}
	if restored, err := n.Chain.Restore(codec.Encode(padded)); err == nil && !slices.Equal(codec.Encode(restored), codec.Encode(n.State)) {
		t.Error("an empty list of upgrades is passed on")
	}
}
