package epoch_test

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
)

var network = common.Hash{'g'}

// beacon runs a registry through epochs as the hash chain does. Validators are known by number.
type beacon struct {
	*epoch.Registry
	at     epoch.Moment
	coming epoch.Table
}

func address(i int) common.Address { return common.Address{byte(i + 1)} }

func keys(first epoch.Number, epochs uint64) *keyevolve.Root {
	return &keyevolve.Root{Hash: common.Hash{1}, First: first, Epochs: epochs}
}

// newBeacon starts with a senate of these stakes, in coins.
func newBeacon(stakes ...uint64) *beacon {
	b := &beacon{Registry: &epoch.Registry{}}
	for i, stake := range stakes {
		b.Validators = append(b.Validators, epoch.Validator{
			Address: address(i), Peer: chaintest.Peer(i), Stake: coin.Coins(stake), Keys: []keyevolve.Root{*keys(0, 100)},
		})
	}
	rules := &epoch.Rules{Shards: 3, MinStorers: 3, SharesPerShard: 600, MinStake: coin.Coins(100), WithdrawalEpochs: 3, SlashPercent: 10}
	b.at = epoch.Moment{Rules: rules, Genesis: network, Epoch: &epoch.Epoch{Table: b.Freeze(rules, 0, nil)}}
	b.coming = b.Freeze(rules, 1, b.at.Epoch.Table)
	return b
}

func profile(i int, role epoch.Role) epoch.Profile {
	return epoch.Profile{Name: "a name", Role: role, Peer: chaintest.Peer(i), Consent: epoch.Consent(chaintest.Node(i), network, address(i))}
}

func create(i int, role epoch.Role) *epoch.Create { return new(epoch.Create(profile(i, role))) }

func withdraw(coins uint64) *epoch.Withdraw { return &epoch.Withdraw{Amount: coin.Coins(coins)} }

func (b *beacon) validator(i int) *epoch.Validator { return b.Find(address(i)) }

func (b *beacon) call(i int, coins uint64, op epoch.Operation) error {
	return b.Operate(b.at, epoch.Call{Tx: common.Hash{'t'}, From: address(i), Value: coin.Coins(coins), Data: epoch.EncodeOperation(op)})
}

func (b *beacon) do(t *testing.T, i int, coins uint64, op epoch.Operation) {
	t.Helper()
	if err := b.call(i, coins, op); err != nil {
		t.Fatalf("%T was refused: %v", op, err)
	}
}

// request grants the request of a validator that has not been heard from.
func (b *beacon) request(i int, renewal *keyevolve.Root) error {
	q := epoch.NewRequest(b.at, chaintest.Node(i), address(i), renewal)
	if err := b.CheckRequest(b.at, q, false); err != nil {
		return err
	}
	if err := b.VerifyRequest(b.at, q); err != nil {
		return err
	}
	b.Grant(q)
	return nil
}

// close ends an epoch in which all were present but those named.
func (b *beacon) close(fees coin.Amount, absent ...int) {
	e := b.at.Epoch
	missed := map[common.Address]bool{}
	for _, i := range absent {
		missed[address(i)] = true
	}
	present := cert.NewBitmap(len(e.Table))
	for m, member := range e.Table {
		if !missed[member.Address] {
			present.Add(cert.Member(m))
		}
	}
	frozen := b.Close(b.at, present, fees, b.coming)
	b.at.Epoch, b.coming = &epoch.Epoch{Number: e.Number + 1, Seed: common.Hash{byte(e.Number + 1)}, Table: b.coming}, frozen
}

func (b *beacon) pass(epochs int) {
	for range epochs {
		b.close(coin.Amount{})
	}
}

// paid empties the payout queue, and returns its sum.
func (b *beacon) paid() (sum coin.Amount) {
	for _, p := range b.TakePayouts(len(b.Payouts), func(common.Address) bool { return true }) {
		sum = sum.Plus(p.Amount)
	}
	return sum
}

func (b *beacon) willVote(i int) bool {
	_, listed := b.coming.Find(address(i))
	return listed
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
