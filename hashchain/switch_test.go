package hashchain_test

import (
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func TestAParentsDecisionIsJudgedByItsOwnEpochsRules(t *testing.T) {
	for _, limits := range [][2]uint64{{4000, 1}, {1, 4000}, {1, 1}} {
		g := chaintest.Genesis(4, shards)
		g.Params.AllVoteLimit = limits[0]
		n := chaintest.New(g)
		old := n.Chain
		last := n.Upgrade(n.Plan(2, func(p *hashchain.Params) { p.AllVoteLimit = limits[1] }))
		closed := n.State.Previous
		accepted(t, old.VerifyDecision(closed, &last.Block.Header, last.Decision, n.Ring(closed)))
		accepted(t, propose(n, n.Body()))
		if drawers := n.Chain.Voters(closed, &hashchain.Ballot{}).Drawers; drawers != nil {
			t.Errorf("with the limits %v, the closed epoch draws as protocol 2 does", limits)
		}
	}
}

func TestAnOffenceIsFinedByTheRulesOfItsDay(t *testing.T) {
	n := newNetwork()
	n.Adopt(n.Plan(2, func(p *hashchain.Params) { p.SlashPercent = 50 }))
	before := doubleSign(t, n, 0, hashchain.Prevote)
	n.CloseEpoch()
	body := n.Body()
	body.Evidence = []*hashchain.Evidence{before, doubleSign(t, n, 1, hashchain.Prevote)}
	n.Finalise(body)
	for i, left := range []uint64{900, 500} {
		if v := n.State.Registry.Find(operator(i)); !v.Expelled() || v.Unbonding[0].Amount != coin.Coins(left) {
			t.Errorf("offender %d keeps %v, not %d coins", i, v.Unbonding, left)
		}
	}
}

func TestWhatIsUnderWayAtTheSwitchCompletes(t *testing.T) {
	n := newNetwork()
	supply, receiver := n.Supply(), chaintest.Address(chaintest.Account(shards, 1, 1))
	n.Commit(operate(n, 0, 0, &epoch.Update{Name: "house", Role: epoch.House, Peer: chaintest.Peer(0)}))
	n.Adopt(n.Plan(2, baseFee(7)))
	n.Commit(operate(n, 1, 0, &epoch.Withdraw{Amount: coin.Coins(300)}))
	n.Now = n.State.Began.Time.Add(n.Chain.EpochTime)
	if last := n.Commit(send(n, 0, 1), operate(n, 2, 40, &epoch.Deposit{})); last.Block.Opens == nil || n.Chain.Version() != 2 {
		t.Fatal("the transfers are not in protocol 1's last block")
	}
	withdrawer := balance(n, operator(1))
	for range 3 {
		if n.CloseEpoch(); n.Supply() != supply {
			t.Fatalf("in epoch %d the supply is %v, not %v", n.State.Current.Number, n.Supply(), supply)
		}
	}
	if balance(n, receiver) != coin.Coins(chaintest.Balance+1) || balance(n, operator(1)) != withdrawer.Plus(coin.Coins(300)) ||
		n.State.Registry.Find(operator(2)).Stake != coin.Coins(chaintest.Stake+40) {
		t.Error("a relay, a withdrawal or a deposit is lost")
	}
}

func TestValidatorsWithOneKeyDrawApart(t *testing.T) {
	for protocol, apart := range map[uint64]bool{1: false, 2: true} {
		n := chaintest.New(chaintest.On(protocol, twins(3).Genesis))
		for name, committee := range map[string]*cert.Committee{
			"proposers": n.State.Proposers(1), "voters": n.Chain.Voters(n.State.Current, &hashchain.Ballot{Height: 1, Index: 1, Step: hashchain.Prevote}),
		} {
			outputs := map[[32]byte]bool{}
			for m := range cert.Member(4) {
				vote, seats := committee.Join(m, n.Signer(m))
				output, _ := committee.Output(n.Chain.Scheme, &vote)
				if claimed, _ := committee.Claimed(n.Chain.Scheme, &vote); claimed != seats {
					t.Errorf("member %d wins %d seats of the %s, and is granted %d", m, seats, name, claimed)
				}
				outputs[output] = true
			}
			if (len(outputs) == 4) != apart {
				t.Errorf("on protocol %d the %s have %d outputs", protocol, name, len(outputs))
			}
		}
		header := &hashchain.Header{Height: 1}
		if err := n.Chain.VerifyDecision(n.State.Current, header, n.Decide(header), n.Ring(n.State.Current)); (err == nil) != apart {
			t.Errorf("on protocol %d their decision gives %v", protocol, err)
		}
	}
}

func TestABlockIsAnchoredNoLowerThanItsOpeningBlock(t *testing.T) {
	for protocol, lowest := range map[uint64][3]epoch.Height{1: {0, 0, 0}, 2: {1, 0, 3}} {
		n := networkOn(protocol)
		check := func(id shard.ID, want epoch.Height) {
			t.Helper()
			b := *n.Propose(id, send(n.Fork(), id, id)).Header
			b.Anchor = want
			accepted(t, n.State.CheckHashBlock(&b, n.Now))
			if b.Anchor--; want > 0 {
				refused(t, "a lower anchor", n.State.CheckHashBlock(&b, n.Now), "anchor")
			}
		}
		n.Commit(send(n, 0, 0))
		n.Commit()
		check(0, lowest[0])
		check(1, lowest[1])
		n.CloseEpoch()
		check(1, lowest[2])
	}
}

func TestALeaderDoesNotChooseItsSuccessor(t *testing.T) {
	for protocol, chooses := range map[uint64]bool{1: true, 2: false} {
		n := networkOn(protocol)
		var seeds [][32]byte
		for r := range shard.Round(2) {
			fork := n.Fork()
			b := fork.Propose(0, send(fork, 0, 0))
			fork.Now = fork.State.Rounds(0).Opens(2)
			b.Header = fork.Lead(0, r+1, b.Contents)
			seeds = append(seeds, fork.Finalise(fork.Body(b), b).State.Tips[0].Seed)
		}
		if (seeds[0] != seeds[1]) != chooses {
			t.Errorf("on protocol %d the next seeds are %x", protocol, seeds)
		}
	}
}

func TestQueuedPayoutsStopOnlyTheirOwnShardsOperations(t *testing.T) {
	n := networkOn(2)
	operation := func(id shard.ID) *hashchain.HashBlock {
		return n.Propose(id, n.Fork().Transfer(chaintest.Account(shards, id, 0), epoch.StakingAddress, coin.Coins(1), nil)).Header
	}
	stuck := epoch.Payout{To: chaintest.Address(chaintest.Account(shards, 0, 0)), Amount: coin.Wei(1)}
	n.State.Registry.Payouts = slices.Repeat([]epoch.Payout{stuck}, epoch.MaxQueuedPayouts)
	refused(t, "an operation from that shard", n.State.CheckHashBlock(operation(0), n.Now), "too many payouts")
	accepted(t, n.State.CheckHashBlock(n.Propose(0, send(n.Fork(), 0, 1)).Header, n.Now))
	accepted(t, n.State.CheckHashBlock(operation(1), n.Now))
	if !n.State.TakesOperations() {
		t.Error("the beacon takes no operations")
	}
}
