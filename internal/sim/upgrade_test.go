package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

// released is a network on the first protocol, whose epochs are short.
func released(validators int) shape {
	return onProtocol(1, manyUsers(shortEpochs(plainShape(3, validators))))
}

// planFor returns a plan for protocol 2, with any changes.
func (r *run) planFor(changes ...func(*hashchain.Params)) *hashchain.Plan {
	rules := r.latestRules().Under(2)
	for _, change := range changes {
		change(&rules)
	}
	return r.newPlan(rules)
}

func (r *run) awaitAdoption(plan *hashchain.Plan) {
	r.until("a plan is adopted", func() bool { return r.audit.head().Pending() != nil })
	r.expect(r.audit.head().Pending().Plan.Hash() == plan.Hash(), "another plan is adopted")
}

func (r *run) awaitSwitch() {
	r.until("the plan has taken effect", func() bool { return r.audit.head().Pending() == nil })
}

func (r *run) expectNoAdoptionFor(epochs epoch.Number) {
	before := len(r.chain.Upgrades())
	r.awaitEpochs(epochs)
	r.expect(len(r.chain.Upgrades()) == before, "a plan is adopted")
}

func TestFourApprovalsOfSixChangeNothingAndTheFifthUpgrades(t *testing.T) {
	scenario(t, released(6), func(r *run) {
		plan := r.planFor()
		r.planTransfers(30, 7*time.Second)
		r.approve(plan, forGood, r.members[:4]...)
		r.expectNoAdoptionFor(3)
		r.approve(plan, forGood, r.members[4])
		r.awaitAdoption(plan)
		adopted := r.audit.head().Current.Number - 1
		r.awaitSwitch()
		for _, s := range r.audit.states {
			r.expect((s.Chain().Version() == 2) == (s.Current.Number >= adopted+2), "epoch %d is on protocol %d", s.Current.Number, s.Chain().Version())
		}
	})
}

func TestTheSwitchPausesTransfersNoLongerThanOtherChangesOfEpoch(t *testing.T) {
	const every = 100 * time.Millisecond // between transfers, and so how closely a pause is known
	scenario(t, released(6), func(r *run) {
		plan, loaded := r.planFor(), true
		var pay func()
		pay = func() {
			if loaded {
				r.payAtRandom()
				r.After(every, pay)
			}
		}
		pay()
		r.awaitEpochs(2)
		r.approve(plan, forGood, r.members[:5]...)
		r.awaitAdoption(plan)
		r.awaitSwitch()
		r.awaitEpochs(3)
		loaded = false
		var atSwitch, longest time.Duration
		busy := slices.DeleteFunc(slices.Clone(r.audit.states), func(s *hashchain.State) bool { return s.Head.TxCount == 0 })
		for i, after := range busy[1:] {
			switch before, pause := busy[i], after.Head.Time.Clock().Sub(busy[i].Head.Time.Clock()); {
			case before.Head.Epoch == after.Head.Epoch:
			case before.Chain().In(before.Head.Epoch).Version() != after.Chain().In(after.Head.Epoch).Version():
				atSwitch = pause
			default:
				longest = max(longest, pause)
			}
		}
		r.expect(atSwitch > 0 && atSwitch <= longest+every, "the switch takes %v, and the others at most %v", atSwitch, longest)
	})
}

func TestAPlanNeedsBothTables(t *testing.T) {
	t.Run("the coming one", func(t *testing.T) {
		scenario(t, released(5), func(r *run) {
			r.approveAgainstARiser(r.planFor())
			r.expectNoAdoptionFor(5)
			r.expect(r.members[0].wish != nil, "nobody has approved")
		})
	})
	t.Run("the current one", func(t *testing.T) {
		s := released(5)
		s.stakes[4] = 2 * evenStake
		scenario(t, s, func(r *run) {
			plan := r.planFor()
			r.approve(plan, forGood, r.members[:4]...)
			r.operate(r.members[4], &epoch.Withdraw{Amount: coin.Coins(evenStake)}, coin.Amount{})
			r.awaitAdoption(plan)
			r.expect(r.audit.head().Previous.Stakes().Total == 5*evenStake, "it was adopted while the dissenter had a third")
		})
	})
}

func TestRivalPlansWaitUntilOneHasEnough(t *testing.T) {
	scenario(t, released(5), func(r *run) {
		one, other := r.planFor(), r.planFor(func(p *hashchain.Params) { p.Subsidy = coin.Coins(1) })
		r.approve(one, forGood, r.members[:3]...)
		r.approve(other, forGood, r.members[3:]...)
		r.expectNoAdoptionFor(2)
		r.approve(other, forGood, r.members[1:3]...)
		r.awaitAdoption(other)

		// The loser replaced rules that are gone, so it is too late for it.
		r.approve(one, forGood, r.members...)
		r.expectNoAdoptionFor(3)
	})
}

func TestAWithdrawnApprovalIsNotUsedThoughItIsReplayed(t *testing.T) {
	scenario(t, onProtocol(1, plainShape(2, 5)), func(r *run) {
		outsider := r.outsider()
		var tape []*wire.Approvals
		onSent(r, func(from *member, m *wire.Approvals) {
			if from.honest() {
				tape = append(tape, m)
			}
		})
		r.awaitBlocks(1)
		r.approve(r.planFor(), forGood, r.members[:4]...)
		r.pass(r.chain.RoundTime.Duration())
		r.approve(nil, 0, r.members[0])
		r.pass(r.chain.RoundTime.Duration())
		r.expect(len(tape) > 0 && r.audit.head().Current.Number == 0, "there is nothing to replay in this epoch")
		for _, m := range r.members[:5] {
			for _, approvals := range slices.Backward(tape) {
				r.deliver(m, outsider.Peer, outsider.Peer, false, approvals)
			}
		}
		r.expectNoAdoptionFor(2)
	})
}

func TestAUsurperAdoptsNothingWithOldOrBorrowedApprovals(t *testing.T) {
	for name, approve := range map[string]func(r *run){
		"of another epoch": func(r *run) { r.approveInShifts(r.planFor()) },
		"of another plan": func(r *run) {
			r.approve(r.planFor(), forGood, r.members[:3]...)
			r.approve(r.planFor(func(p *hashchain.Params) { p.SlashPercent = 100 }), forGood, r.members[3:]...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, released(6), func(r *run) {
				u := &usurper{}
				r.enslave(r.members[0], u)
				r.awaitEpochs(1)
				approve(r)
				r.until("it has forged an adoption", func() bool { return u.forged > 0 })
				r.awaitEpochs(3)
				r.expect(len(r.chain.Upgrades()) == 0, "a plan is adopted")
			})
		})
	}
}

func TestApprovalsOutliveARestartOfEveryNode(t *testing.T) {
	scenario(t, onProtocol(1, plainShape(2, 4)), func(r *run) {
		plan := r.planFor()
		r.approve(plan, forGood, r.members[:3]...)
		r.awaitBlocks(1)
		r.takeAway(world.ErrPowerCut, r.members...)()
		r.approve(plan, forGood, r.members[3])
		r.awaitAdoption(plan)
		r.takeAway(world.ErrPowerCut, r.members...)()
		r.awaitSwitch()
		r.takeAway(world.ErrPowerCut, r.members...)()
		r.awaitBlocks(1)
		r.expect(r.chain.Version() == 2, "it is on protocol %d", r.chain.Version())
	})
}

func TestWhatIsUnderWayAtTheSwitchCompletes(t *testing.T) {
	s := released(6)
	s.params.KeyEpochs, s.params.WithdrawalEpochs = 8, 3
	scenario(t, s, func(r *run) {
		offender, leaver, receiver := r.members[0], r.members[1], r.emptyIn(1)
		r.enslave(offender, &lateOffender{})
		plan := r.planFor(func(p *hashchain.Params) { p.SlashPercent, p.KeyEpochs = 50, 12 })
		r.awaitEpochs(2)
		r.approve(plan, forGood, r.members...)
		r.operate(leaver, &epoch.Withdraw{Amount: coin.Coins(evenStake / 2)}, coin.Amount{})
		r.awaitAdoption(plan)
		r.stallShard(1)
		r.pay(r.userIn(0), receiver.address, coin.Coins(5), nil)
		r.awaitSwitch()
		r.expect(len(r.audit.head().Tips[1].Inbox) > 0, "no relay is under way")
		r.expect(len(r.audit.head().Registry.Find(leaver.operator.address).Unbonding) == 1, "no withdrawal is under way")
		r.weather.schedule = nil
		r.until("the offender is expelled", func() bool { return r.audit.head().Registry.Find(offender.operator.address).Expelled() })
		r.awaitDelivery()
		r.expectBalance(receiver, 5)
		r.expectBalance(offender.operator, operatorCoins+evenStake*(100-s.params.SlashPercent)/100)
		r.until("the first keys have run out", func() bool { return uint64(r.audit.head().Current.Number) > s.params.KeyEpochs })
		r.expect(len(r.audit.head().Current.Table) == 5, "%d validators have renewed their keys", len(r.audit.head().Current.Table))
	})
}

func TestAWaitingTransferPaysTheBaseFeeOfItsBlock(t *testing.T) {
	for name, fee := range map[string]uint64{"lower": 3e8, "higher": 15e8} {
		t.Run(name, func(t *testing.T) {
			scenario(t, onProtocol(2, released(4)), func(r *run) {
				plan := r.planFor(func(p *hashchain.Params) { p.BaseFee = fee })
				r.approve(plan, forGood, r.members...)
				r.awaitAdoption(plan)
				r.stallShard(0)
				var payments []*payment
				for range 24 {
					payments = append(payments, r.sign(r.userIn(0), r.userIn(1).address, coin.Coins(1), nil))
				}
				r.submit(r.storers(0)[0], payments...)
				r.awaitSwitch()
				r.weather.schedule = nil
				r.awaitPayments() // and the ledger prices each

				outbid := len(slices.DeleteFunc(payments, func(p *payment) bool { return len(p.replaced) == 0 }))
				r.expect((outbid > 0) == (name == "higher") && outbid < 24, "%d transfers had to offer more", outbid)
			})
		})
	}
}

func TestLaggardsCrossTwoSwitchesByBlocksAndByLeaps(t *testing.T) {
	s := released(5)
	s.newcomers = 2
	scenario(t, s, func(r *run) {
		r.planTransfers(30, 7*time.Second)
		r.awaitBlocks(1)
		bringBack := r.takeAway(world.ErrPowerCut, r.members[0])
		for _, change := range []func(*hashchain.Params){
			func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit = 2e9, 0 },
			func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit, p.MinStorers = 5e8, 4000, 3 },
		} {
			plan := r.planFor(change)
			r.approve(plan, forGood, r.members...)
			r.awaitAdoption(plan)
			r.awaitSwitch()
		}
		r.awaitEpochs(1)
		walker, leaper, leapt := r.join(false, false), r.join(true, false), map[*member]bool{}
		onSent(r, func(from *member, m *wire.Get) { leapt[from] = leapt[from] || m.Kind == wire.SnapshotItem })
		for _, m := range []*member{walker, leaper} {
			m.follow = shard.Set(nil).With(0).With(1)
			r.start(m)
		}
		bringBack()
		r.settle()
		r.expect(leapt[leaper] && !leapt[walker], "those that leapt are %v", leapt)
	})
}
