package relaytx_test

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

const here shard.ID = 4

func relay(i int) relaytx.Relay {
	return relaytx.Relay{Tx: common.Hash{byte(i)}, From: common.Address{1}, To: common.Address{byte(i)}, Amount: coin.Wei(uint64(i))}
}

// destination is a shard's cursor and inbox, as the beacon keeps them.
type destination struct {
	cursor relaytx.Position
	inbox  relaytx.Inbox
}

// receive makes final a block that sends here and to two other shards.
func (d *destination) receive(source shard.ID, final epoch.Height) *relaytx.Bundle {
	sealed := relaytx.Outbox{here: {relay(1), relay(2)}, here + 1: {relay(3)}, here + 2: {relay(4)}}.Seal(source, shard.Height(final))
	d.inbox = d.inbox.With(relaytx.Notice{Position: relaytx.Position{Height: final, Source: source}, Root: sealed.Root})
	return sealed.Bundles[0].FinalAt(final)
}

func (d *destination) apply(anchor epoch.Height, bundles ...*relaytx.Bundle) bool {
	credit, err := relaytx.CreditOf(here, d.cursor, bundles)
	if err != nil {
		return false
	}
	rest, err := d.inbox.Advance(d.cursor, credit, anchor)
	if err == nil {
		d.cursor, d.inbox = credit.Cursor, rest
	}
	return err == nil
}

func TestABlockMayApplyExactlyTheNextFinalBundles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var d destination
		height, applied := epoch.Height(1), 0
		sent := []*relaytx.Bundle{d.receive(0, height)}
		try := func(t *rapid.T, bundles []*relaytx.Bundle) {
			var least epoch.Height // a block's anchor is no lower than its parent's
			if applied > 0 {
				least = sent[applied-1].Final
			}
			anchor := height - epoch.Height(rapid.Uint64Range(0, uint64(height-least)).Draw(t, "lag"))
			next := sent[applied:min(applied+len(bundles), len(sent))]
			want := slices.Equal(bundles, next) && (len(next) == 0 || next[len(next)-1].Final <= anchor)
			if got := d.apply(anchor, bundles...); got != want {
				t.Fatalf("after %d of %d bundles, accepted is %v, want %v", applied, len(sent), got, want)
			}
			if want {
				applied += len(bundles)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"send": func(t *rapid.T) {
				height++
				for source := range shard.ID(3) {
					if rapid.Bool().Draw(t, "sends") {
						sent = append(sent, d.receive(source, height))
					}
				}
			},
			"apply a run": func(t *rapid.T) {
				from := min(max(applied+rapid.IntRange(-1, 1).Draw(t, "offset"), 0), len(sent))
				try(t, sent[from:rapid.IntRange(from, len(sent)).Draw(t, "to")])
			},
			"apply any": func(t *rapid.T) {
				try(t, rapid.SliceOfN(rapid.SampledFrom(sent[max(min(applied, len(sent))-1, 0):]), 1, 3).Draw(t, "bundles"))
			},
			"": func(t *rapid.T) {
				for i, b := range sent {
					if d.inbox.Awaits(b.Position()) != (i >= applied) {
						t.Fatalf("after %d bundles the inbox is wrong about bundle %d", applied, i)
					}
				}
			},
		})
	})
}

func TestTheCursorCannotMoveWithoutTheBundles(t *testing.T) {
	var d destination
	b := d.receive(0, 1)
	for _, cursor := range []relaytx.Position{b.Position(), {Height: 2}} {
		if _, err := d.inbox.Advance(d.cursor, relaytx.Credit{Cursor: cursor}, 5); err == nil {
			t.Errorf("the cursor moved to %v", cursor)
		}
	}
}

func TestABundleIsCreditedOnceAndNeverAltered(t *testing.T) {
	for name, alter := range map[string]func(*relaytx.Bundle){
		"source":         func(b *relaytx.Bundle) { b.Source++ },
		"height":         func(b *relaytx.Bundle) { b.Height++ },
		"destination":    func(b *relaytx.Bundle) { b.Destination++ },
		"final height":   func(b *relaytx.Bundle) { b.Final++ },
		"transaction":    func(b *relaytx.Bundle) { b.Relays[0].Tx[5]++ },
		"sender":         func(b *relaytx.Bundle) { b.Relays[0].From[5]++ },
		"receiver":       func(b *relaytx.Bundle) { b.Relays[0].To[5]++ },
		"amount":         func(b *relaytx.Bundle) { b.Relays[0].Amount = coin.Coins(1) },
		"data":           func(b *relaytx.Bundle) { b.Relays[0].Data = []byte{1} },
		"order":          func(b *relaytx.Bundle) { slices.Reverse(b.Relays) },
		"relay dropped":  func(b *relaytx.Bundle) { b.Relays = b.Relays[:1] },
		"relay repeated": func(b *relaytx.Bundle) { b.Relays = append(b.Relays, b.Relays[1]) },
		"no relays":      func(b *relaytx.Bundle) { b.Relays = nil },
		"path index":     func(b *relaytx.Bundle) { b.Path.Index++ },
		"path size":      func(b *relaytx.Bundle) { b.Path.Size = 0 },
		"path hash":      func(b *relaytx.Bundle) { b.Path.Hashes[0][0]++ },
	} {
		t.Run(name, func(t *testing.T) {
			var d destination
			genuine := d.receive(0, 1)
			d.receive(1, 1)
			d.receive(0, 2)
			altered, err := codec.Decode[relaytx.Bundle](codec.Encode(genuine))
			if err != nil {
				t.Fatal(err)
			}
			alter(altered)
			if d.inbox.Proves(here, altered) || d.apply(9, altered) {
				t.Fatal("the altered bundle passed for the genuine one")
			}
			if !d.inbox.Proves(here, genuine) || d.apply(9, genuine, genuine) || !d.apply(9, genuine) {
				t.Fatal("the genuine bundle was not credited exactly once")
			}
			for _, again := range []*relaytx.Bundle{genuine, altered} {
				if d.inbox.Proves(here, again) || d.apply(9, again) {
					t.Fatal("a replay was credited")
				}
			}
		})
	}
}

func TestInterleavedRelaysAllProveAndArriveOnlyWhereTheyAreSent(t *testing.T) {
	outbox := relaytx.Outbox{}
	for i := range 23 {
		to := shard.ID(1 + i*3%5)
		outbox[to] = append(outbox[to], relay(i))
	}
	sealed := outbox.Seal(0, 1)
	inbox := relaytx.Inbox{{Position: relaytx.Position{Height: 3}, Root: sealed.Root}}
	if relaytx.Count(sealed.Bundles) != 23 || sealed.Destinations.Len() != 5 {
		t.Fatalf("%d relays go to %d shards", relaytx.Count(sealed.Bundles), sealed.Destinations.Len())
	}
	for i, b := range sealed.Bundles {
		if to := shard.ID(i + 1); !inbox.Proves(to, b.FinalAt(3)) || inbox.Proves(to+1, b.FinalAt(3)) {
			t.Errorf("bundle %d does not prove for shard %d alone", i, to)
		}
		for j := range b.Relays {
			proof := b.Prove(j)
			holds := proof.Holds(sealed.Root)
			if proof.InBundle.Size++; !holds || proof.Holds(sealed.Root) {
				t.Errorf("relay %d of bundle %d does not prove at its own place alone", j, i)
			}
		}
	}
}

func TestInboxesThatShareAPastDoNotShareAFuture(t *testing.T) {
	past := make(relaytx.Inbox, 1, 8)
	one := past.With(relaytx.Notice{Root: common.Hash{1}})
	past.With(relaytx.Notice{Root: common.Hash{2}})
	if one[1].Root != (common.Hash{1}) {
		t.Error("one inbox overwrote the other")
	}
}

func TestFitTakesOnlyWholeBundlesFromTheFront(t *testing.T) {
	bundles := []*relaytx.Bundle{{Relays: make([]relaytx.Relay, 2)}, {Relays: make([]relaytx.Relay, 3)}, {Relays: make([]relaytx.Relay, 1)}}
	for room, want := range []int{0, 0, 1, 1, 1, 2, 3, 3} {
		if got := len(relaytx.Fit(bundles, room)); got != want {
			t.Errorf("%d bundles fit in %d relays, want %d", got, room, want)
		}
	}
}
