package query_test

import (
	"context"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/tools/devnet"
	"github.com/dbscp/dbscp/txchain"
)

const (
	shards     = 3
	validators = 4
	patience   = 2 * time.Minute
)

// alice and bob are funded, and live in different shards.
var (
	aliceKey, bobKey = chaintest.Account(shards, 0, 0), chaintest.Account(shards, 1, 0)
	alice, bob       = chaintest.Address(aliceKey), chaintest.Address(bobKey)
)

// network is a devnet whose last node stores no shard.
type network struct {
	*devnet.Network
	t      testing.TB
	ctx    context.Context
	nonces map[*ecdsa.PrivateKey]uint64
}

func start(t *testing.T) *network {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return &network{t: t, ctx: ctx, nonces: map[*ecdsa.PrivateKey]uint64{}, Network: devnet.ForTest(t, devnet.Options{
		Shards: shards, Validators: validators, FullNodes: 1, MinStorers: 3,
		Edit: func(g *hashchain.Genesis) {
			g.Accounts = []hashchain.GenesisAccount{{Address: alice, Balance: coin.Coins(1000)}, {Address: bob, Balance: coin.Coins(1000)}}
		},
	})}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (n *network) view() *query.View { return must(n.Nodes[validators].Query.View(n.ctx)) }

func (n *network) send(from *ecdsa.PrivateKey, to common.Address, wei uint64, data []byte) common.Hash {
	n.t.Helper()
	raw := txchain.Rules(&n.Genesis.Params).Sign(from, n.nonces[from], to, coin.Wei(wei), data)
	n.nonces[from]++
	n.submit(raw)
	return crypto.Keccak256Hash(raw)
}

// submit sends again what got no verdict in time, as a wallet is told to. By then it may be known or final.
func (n *network) submit(raws ...[]byte) {
	n.t.Helper()
	for first := true; len(raws) > 0; first = false {
		var again [][]byte
		for i, refusal := range must(n.view().Submit(n.ctx, raws...)) {
			if errors.As(refusal, new(*engine.UnsettledError)) {
				again = append(again, raws[i])
			} else if refusal != nil && first {
				n.t.Fatal(refusal)
			}
		}
		raws = again
	}
}

func (n *network) until(done func(*query.View) bool) {
	for v := n.view(); !done(v); {
		v = must(n.Nodes[validators].Query.ViewAbove(n.ctx, v.Height()))
	}
}

func (n *network) final(hash common.Hash) (f *query.Final) {
	n.until(func(v *query.View) bool {
		fate, _ := v.Find(n.ctx, hash)
		f = fate.Final
		return f != nil
	})
	return f
}

// refund has the beacon refuse a deposit, since the sender has no validator, and pay it back.
func (n *network) refund(from *ecdsa.PrivateKey) common.Hash {
	f := n.final(n.send(from, epoch.StakingAddress, 77, epoch.EncodeOperation(&epoch.Deposit{})))
	n.until(func(v *query.View) bool {
		delivered, _, _ := v.Delivery(f)
		return delivered
	})
	return f.Hash
}

// conduct is what becomes of the honest answer of the i'th storer to be asked, from 0.
type conduct func(ctx context.Context, i int, answer []byte) ([]byte, error)

// asker is a fresh service on the node that stores no shard, whose storers behave as a test says.
type asker struct {
	*query.View
	service *query.Service

	mu        sync.Mutex
	asked     []link.Peer
	penalised []link.Peer
	caught    chan struct{} // closed at the first penalty
}

func (n *network) asker(behave conduct) *asker {
	a := &asker{caught: make(chan struct{})}
	ask := func(ctx context.Context, peer link.Peer, question []byte) ([]byte, error) {
		a.mu.Lock()
		i := len(a.asked)
		a.asked = append(a.asked, peer)
		a.mu.Unlock()
		var node int
		must(fmt.Sscanf(a.State.Registry.Run(peer).Name, "node%d", &node))
		return behave(ctx, i, n.Nodes[node].Query.Answer(ctx, link.Peer{}, question))
	}
	a.service = query.New(n.Nodes[validators].Loop, ask, func(peer link.Peer, _ error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		if a.penalised = append(a.penalised, peer); len(a.penalised) == 1 {
			close(a.caught)
		}
	})
	a.View = must(a.service.View(n.ctx))
	return a
}

func (a *asker) record() (asked, penalised []link.Peer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.asked, a.penalised
}

func honest(_ context.Context, _ int, answer []byte) ([]byte, error) { return answer, nil }
