package sim

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
)

// planChurn has validators come, change and go.
func (r *run) planChurn() {
	last := r.shape.storm - time.Millisecond
	for range r.shape.newcomers {
		r.After(r.Between(last/3, last), func() {
			m := r.join(r.Chance(70), r.Chance(30))
			if m.follow = r.someShards(); r.Chance(80) {
				r.operate(m, (*epoch.Create)(r.profile(m, r.anyRole())), r.anyStake())
			}
			r.start(m)
		})
	}
	r.After(r.Between(0, last/2), r.squat)
	for range r.shape.operations {
		r.After(r.Between(0, last), func() {
			if m := pick(r, r.members); m.operator != nil {
				r.operateAtRandom(m)
			}
		})
	}
}

// join adds a machine with an empty disk and a funded operator, and does not start it.
func (r *run) join(leap, fromCheckpoint bool) *member {
	m := r.addMember(r.newKey())
	m.operator, r.wallets.spare, m.leap = r.wallets.spare[0], r.wallets.spare[1:], leap
	if trusted := pick(r, r.audit.states); fromCheckpoint {
		m.checkpoint = &engine.Checkpoint{Height: trusted.Head.Height, Hash: trusted.HeadHash()}
	}
	r.note("%v joins; leaps: %t, checkpoint: %t", m, leap, fromCheckpoint)
	return m
}

// operateAtRandom does not ask whether the beacon will accept the operation: refunds need testing too.
func (r *run) operateAtRandom(m *member) {
	var stake, none coin.Amount
	if v := r.audit.head().Registry.Find(m.operator.address); v != nil {
		stake = v.Stake
	}
	stranger := r.profile(m, epoch.Senate)
	stranger.Peer = pick(r, r.members).Peer
	choice := pick(r, []struct {
		op    epoch.Operation
		value coin.Amount
	}{
		{(*epoch.Create)(r.profile(m, r.anyRole())), r.anyStake()},
		{(*epoch.Update)(r.profile(m, r.anyRole())), none},
		{(*epoch.Update)(stranger), none},
		{&epoch.Update{Role: r.anyRole(), Peer: m.Peer}, none},
		{&epoch.Deposit{}, r.anyStake()},
		{&epoch.Withdraw{Amount: stake}, none},
		{&epoch.Withdraw{Amount: stake}, none},
		{&epoch.Withdraw{Amount: stake.Percent(uint64(r.Rand.IntN(100)))}, none},
		{&epoch.Withdraw{Amount: stake.Plus(coin.Wei(1))}, none},
		{&epoch.ChangeStatus{Online: r.Chance(50)}, none},
		{&epoch.Settle{}, none},
		{&epoch.Settle{}, coin.Coins(1)},
	})
	r.operate(m, choice.op, choice.value)
}

func (r *run) operate(m *member, op epoch.Operation, value coin.Amount) {
	r.note("the operator of %v sends %T with %v wei", m, op, value)
	r.pay(m.operator, epoch.StakingAddress, value, epoch.EncodeOperation(op))
}

func (r *run) profile(m *member, role epoch.Role) *epoch.Profile {
	return &epoch.Profile{Name: m.String(), Role: role, Peer: m.Peer, Consent: epoch.Consent(m.Key, r.chain.Genesis, m.operator.address)}
}

func (r *run) anyRole() epoch.Role {
	return pick(r, []epoch.Role{epoch.Senate, epoch.Senate, epoch.House})
}

// anyStake is seldom a whole number of coins, and sometimes below the minimum.
func (r *run) anyStake() coin.Amount {
	return coin.Coins(pick(r, []uint64{minStake - 1, minStake, evenStake / 2, evenStake, 3 * evenStake})).Plus(coin.Wei(r.Rand.Uint64N(1e18)))
}
