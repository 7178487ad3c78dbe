package archive_test

import (
	"maps"
	"math/big"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

const shards shard.Count = 9

const term, stake = 5, 1000

// network is validators by number, whose keepers are drawn epoch after epoch.
type network struct {
	stakes  map[int]uint64
	absent  map[int]bool
	house   map[int]bool
	epoch   *epoch.Epoch
	keepers *archive.Keepers
}

func address(i int) common.Address { return common.BigToAddress(big.NewInt(int64(i))) }

func newNetwork(validators int) *network {
	n := &network{stakes: map[int]uint64{}, absent: map[int]bool{}, house: map[int]bool{}}
	for i := range validators {
		n.stakes[i] = stake
	}
	n.epoch = n.open(0)
	n.keepers = archive.NewKeepers(shards, n.epoch)
	return n
}

func (n *network) open(number epoch.Number) *epoch.Epoch {
	e := &epoch.Epoch{Number: number, Seed: codec.Hash("test", number)}
	for _, i := range slices.Sorted(maps.Keys(n.stakes)) {
		if !n.house[i] {
			e.Table = append(e.Table, epoch.Member{Address: address(i), Stake: n.stakes[i]})
		}
	}
	return e
}

// close ends an epoch, and returns the most slots of one shard that changed hands.
func (n *network) close() (moved int) {
	c := &archive.Closing{Closed: n.epoch, Opened: n.open(n.epoch.Number + 1), Present: cert.NewBitmap(len(n.epoch.Table)), Registry: new(epoch.Registry), Term: term}
	for m, member := range n.epoch.Table {
		if !n.absent[int(member.Address.Big().Int64())] {
			c.Present.Add(cert.Member(m))
		}
	}
	for _, i := range slices.Sorted(maps.Keys(n.stakes)) {
		v := epoch.Validator{Address: address(i), Stake: coin.Coins(n.stakes[i])}
		if n.house[i] {
			v.Role = epoch.House
		}
		c.Registry.Validators = append(c.Registry.Validators, v)
	}
	old := n.keepers
	n.epoch, n.keepers = c.Opened, c.Draw(old)
	for id := range shard.ID(shards.Creation()) {
		changed := 0
		for slot := range archive.Every.All() {
			if n.keepers.Keeper(id, slot).Address != old.Keeper(id, slot).Address {
				changed++
			}
		}
		moved = max(moved, changed)
	}
	return moved
}

func (n *network) settled() bool {
	for id := range shard.ID(shards.Creation()) {
		if !n.keepers.Settled(id) {
			return false
		}
	}
	return true
}

func (n *network) settle(t *testing.T) {
	t.Helper()
	for range 20 {
		if moved := n.close(); moved > archive.MaxDraws && n.epoch.Number > 1 {
			t.Fatalf("%d slots move in one epoch", moved)
		}
		if n.settled() {
			return
		}
	}
	t.Fatal("draws are still owed")
}

// share returns the part of all slots that the validators from first to last keep.
func (n *network) share(first, last int) float64 {
	slots := 0
	for id := range shard.ID(shards.Creation()) {
		for i := first; i <= last; i++ {
			slots += n.keepers.Slots(id, address(i)).Len()
		}
	}
	return float64(slots) / float64(archive.Slots*shards.Creation())
}

func (n *network) expectShare(t *testing.T, first, last int, low, high float64) {
	t.Helper()
	if share := n.share(first, last); share < low || share > high {
		t.Errorf("in epoch %d validators %d to %d keep %.3f of the slots, not %.2f to %.2f", n.epoch.Number, first, last, share, low, high)
	}
}

func TestTheFirstClosingBlockDrawsEverySlotAnew(t *testing.T) {
	n := newNetwork(100)
	if n.settled() {
		t.Error("the draws of a genesis, whose author chose the seed, are taken as settled")
	}
	if moved := n.close(); moved < 240 || !n.settled() {
		t.Errorf("%d slots moved, and no draw is owed: %v", moved, n.settled())
	}
}

func TestAQuietNetworkDrawsOneSlotATerm(t *testing.T) {
	n := newNetwork(100)
	n.close()
	moved := 0
	for range 4 * term {
		if moved += n.close(); !n.settled() {
			t.Fatal("draws are owed")
		}
	}
	if moved != 4 {
		t.Errorf("%d slots of a shard moved in four terms", moved)
	}
}

func TestTheSlotsFollowTheStake(t *testing.T) {
	n := newNetwork(4)
	for i := 4; i < 40; i++ {
		n.stakes[i] = stake
		n.settle(t)
	}
	n.expectShare(t, 0, 3, 0.08, 0.14)
	n.stakes[7] = 40 * stake
	n.settle(t)
	n.expectShare(t, 7, 7, 0.47, 0.54)
	n.stakes[7] = 10 * stake
	n.settle(t)
	n.expectShare(t, 7, 7, 0.17, 0.24)
}

func TestTheFaultyWhoNeverLeaveKeepUnderAThirdOfTheSlots(t *testing.T) {
	const faulty, all = 10, 40
	n := newNetwork(all)
	// Paired so that the stake which joins is not seen: only the forced draws, and those that they bring, are made.
	for next := all; next < 400; next++ {
		delete(n.stakes, next-all+faulty)
		n.stakes[next] = stake
		n.keepers = &archive.Keepers{Roster: append(slices.Clone(n.keepers.Roster), archive.Keeper{Address: address(next), Stake: stake}), Racks: n.keepers.Racks}
		n.close()
	}
	n.expectShare(t, 0, faulty-1, 0.25, 0.33)
	if len(n.keepers.Roster) > all {
		t.Errorf("the roster still has %d entries", len(n.keepers.Roster))
	}
}

func TestAnAbsentValidatorKeepsItsSlotsForATermAndWinsSomeBackWhenItReturns(t *testing.T) {
	n := newNetwork(10)
	n.close()
	n.absent[3] = true
	for range term - 1 {
		n.close()
		n.expectShare(t, 3, 3, 0.07, 0.13)
	}
	before := n.keepers.Slots(0, address(3))
	n.close()
	for slot := range before.All() {
		if n.keepers.Previous(0, slot).Address != address(3) || n.keepers.Keeper(0, slot).Address == address(3) {
			t.Fatalf("slot %d has not been handed on", slot)
		}
	}
	n.settle(t)
	n.expectShare(t, 3, 3, 0, 0)
	n.absent[3] = false
	n.settle(t)
	n.expectShare(t, 3, 3, 0.02, 0.13)
}

func TestGoingToTheHouseAndBackSetsOffNoDrawUntilItLastsATerm(t *testing.T) {
	n := newNetwork(10)
	n.close()
	for e := range 4 * term {
		if n.house[3] = e%3 != 2; n.close() > 1 || !n.settled() {
			t.Fatalf("in epoch %d the slots move", n.epoch.Number)
		}
	}
	for range term {
		n.close()
	}
	n.expectShare(t, 3, 3, 0, 0)
}

func TestASlotWaitsForItsDrawWhileTheRestAreMade(t *testing.T) {
	n := newNetwork(4)
	n.close()
	n.stakes = map[int]uint64{4: stake, 5: stake}
	n.close()
	if n.expectShare(t, 0, 3, 0.75, 0.75); n.settled() {
		t.Error("slots of validators that have left are taken as settled")
	}
	n.settle(t)
	n.expectShare(t, 4, 5, 1, 1)
}
