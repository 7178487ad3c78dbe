package client_test

import (
	"errors"
	"math/big"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// sample makes decisions that hold only under the plan's own rules.
func sample(p *hashchain.Params) { p.AllVoteLimit = 1 }

func TestAClientCrossesUpgradesFromAnyStart(t *testing.T) {
	n := startNode(t)
	var starts []client.Config
	var payments []common.Hash
	var fees []uint64
	step := func() {
		payments, fees = append(payments, n.pay(1, bob)), append(fees, n.Chain.BaseFee)
		starts = append(starts, client.Config{Checkpoint: n.checkpoint()}, client.Config{State: n.synced(t, client.Config{}).Save()})
	}
	for _, change := range []func(*hashchain.Params){
		func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit = 3*p.BaseFee, 1 },
		func(p *hashchain.Params) { p.BaseFee, p.AllVoteLimit = 7, 4000 },
	} {
		step()
		n.Adopt(n.Plan(2, change))
		starts = append(starts, client.Config{Checkpoint: n.checkpoint()}, client.Config{State: n.synced(t, client.Config{}).Save()})
		step()
		n.CloseEpoch()
	}
	step()
	for i, config := range starts {
		config.AcceptExpired = true
		c := n.synced(t, config)
		for j := i % 2; j < len(payments); j += 2 {
			const gas = 21_000 + 4*16 // with the memo
			if got, err := c.Transfer(t.Context(), payments[j]); err != nil || got.Fee.Cmp(new(big.Int).SetUint64(gas*fees[j])) != 0 {
				t.Errorf("start %d, payment %d at a base fee of %d: %+v, %v", i, j, fees[j], got, err)
			}
		}
	}
}

func TestANodeCannotHideOrMakeUpAnUpgrade(t *testing.T) {
	n := startNode(t)
	n.Adopt(n.Plan(2, func(p *hashchain.Params) { p.BaseFee++ }))
	n.Commit()
	for name, lie := range map[string]func(*proof.Leap){
		"hidden":              func(l *proof.Leap) { l.Upgrades = nil },
		"hidden in its block": func(l *proof.Leap) { l.Upgrades, l.Closing.Header.Upgrades = nil, nil },
		"put off":             func(l *proof.Leap) { l.Upgrades[0].Epoch++ },
		"of a later protocol": func(l *proof.Leap) { l.Upgrades[0].Plan.Protocol++ },
	} {
		lieAbout(n, "leaps", func(leaps **[]*proof.Leap) { lie((**leaps)[0]) })
		for _, config := range []client.Config{{}, {Checkpoint: n.checkpoint()}} {
			c, err := n.dial(t, config)
			if err == nil {
				_, err = c.Sync(t.Context())
			}
			if !errors.Is(err, client.ErrInvalid) {
				t.Errorf("%s, from %q: %v", name, config.Checkpoint, err)
			}
		}
	}
}

// newerNode has a head that no client of today can read.
type newerNode struct{ proofs }

func (newerNode) GetDecided(string) hexutil.Bytes { return []byte("unreadable") }

func TestAnUnknownProtocolIsNamedOnlyIfItsBlockIsFinal(t *testing.T) {
	n := startNode(t)
	n.Upgrade(n.Plan(2, sample))
	final := n.Unknown()
	later := *final
	later.Transition = &hashchain.Transition{Block: &hashchain.Block{Header: hashchain.Header{Height: 99, Epoch: final.Block.Epoch + 1}}}
	n.Finals = append(n.Finals, final, &later)
	unreadable, stop := serve(newerNode{proofs{n}})
	defer stop()
	urls := []string{n.url, unreadable}
	for _, genuine := range []bool{true, false} {
		for _, n.url = range urls {
			c, _ := n.dial(t, client.Config{})
			_, err := c.Sync(t.Context())
			unknown, named := errors.AsType[*hashchain.UnknownProtocol](err)
			if named != genuine || errors.Is(err, client.ErrInvalid) == genuine || named && *unknown != (hashchain.UnknownProtocol{Protocol: legacy.Latest + 1, Epoch: 4}) {
				t.Errorf("genuine is %v: %v", genuine, err)
			}
		}
		final.Decision = n.Decide(&final.Block.Header, 0)
	}
}

func TestFreshnessAndExpiryFollowAnUpgrade(t *testing.T) {
	n := startNode(t)
	n.Adopt(n.Plan(1, func(p *hashchain.Params) { p.Heartbeat, p.EpochTime = 20_000, 600_000 }))
	n.Commit()
	c := n.synced(t, client.Config{})
	if want := n.State.Began.Time.Clock().Add(11 * time.Minute); !c.Expires().Equal(want) {
		t.Errorf("it expires at %v, not after one short epoch and one long, at %v", c.Expires(), want)
	}
	n.drift = 30 * time.Second
	_, err := c.Sync(t.Context())
	wantError(t, err, client.ErrStale)
	for _, next := range []func(){func() { n.CloseEpoch() }, func() { n.Commit() }} {
		next()
		if _, err := c.Sync(t.Context()); err != nil {
			t.Errorf("block %d: %v", n.State.Head.Height, err)
		}
	}
}

func TestAStateKeepsTheFirstFormatUntilAPlanIsAdopted(t *testing.T) {
	n := startNode(t)
	n.CloseEpoch()
	before := n.synced(t, client.Config{}).Save()
	n.Adopt(n.Plan(2))
	if after := n.synced(t, client.Config{}).Save(); before[len(magic)] != 1 || after[len(magic)] != 2 {
		t.Errorf("the formats are %d and %d", before[len(magic)], after[len(magic)])
	}
}
