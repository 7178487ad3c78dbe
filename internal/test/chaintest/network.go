// Package chaintest plays all of a network's validators, with real keys, so that a test can have
// certified blocks and a decided hash chain without running a node.
//
//	n := chaintest.New(chaintest.Genesis(4, 3))
//	final := n.Commit(n.Transfer(chaintest.Account(3, 0, 0), to, coin.Coins(1), nil))
//	leap := n.CloseEpoch().Leap()
//
// Everything is deterministic. A step that the protocol refuses is a mistake in the test, and panics.
package chaintest

import (
	"crypto/ecdsa"
	"fmt"
	"maps"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// blockTime is how far each final block moves the clock.
const blockTime = 10

// Network is a whole network's chains. One goroutine uses it.
type Network struct {
	Genesis *hashchain.Genesis
	Chain   *hashchain.Chain // under the rules of the next block
	State   *hashchain.State // after the last final block
	Trees   []statetree.Tree // of the creation shards, likewise
	Finals  []*Final         // Finals[0] is height 1
	Now     epoch.Time       // stamps the next blocks
	// Deciders are the members who sign the next decisions, in ascending order, or nil for all.
	Deciders []cert.Member

	secrets  map[keyevolve.Root]*keyevolve.Secret
	seats    map[epoch.Number]*seats
	nonces   map[common.Address]uint64
	inFlight [][]*relaytx.Bundle // by destination, in step with the inboxes
}

// Final is a decided beacon block.
type Final struct {
	*hashchain.Transition
	Decision *hashchain.Decision
	Keys     []*cert.Reveal // of the whole table that decided it
	Shards   []*ShardBlock  // that it made final, in ascending order of shard
}

// ShardBlock is an executed block of a creation shard.
type ShardBlock struct {
	Header *hashchain.HashBlock
	Parent txchain.Parent
	*txchain.Result
}

// Decided returns the proof that the block is final.
func (f *Final) Decided() *proof.Decided {
	return &proof.Decided{Header: f.Block.Header, Decision: *f.Decision, Keys: f.Keys}
}

// Leap returns the leap over a block that closes an epoch.
func (f *Final) Leap() *proof.Leap {
	return &proof.Leap{Closing: *f.Decided(), Opens: f.State.Current, Upgrades: f.State.Upgrades}
}

// New starts a network from a genesis that [Genesis] made.
func New(g *hashchain.Genesis) *Network {
	check(g.Check())
	chain := hashchain.NewChain(g, sig.Real)
	n := &Network{
		Genesis: g, Chain: chain, State: chain.Start(g), Now: g.Time + blockTime,
		secrets: map[keyevolve.Root]*keyevolve.Secret{}, seats: map[epoch.Number]*seats{},
		nonces: map[common.Address]uint64{}, inFlight: make([][]*relaytx.Bundle, chain.Shards),
	}
	for i := range g.Validators {
		secret := Secret(i, 0)
		n.secrets[secret.Root()] = secret
	}
	for id := range chain.Shards.Creation() {
		n.Trees = append(n.Trees, g.Tree(shard.ID(id)))
	}
	return n
}

// Fork returns a copy of the network that goes its own way.
func (n *Network) Fork() *Network {
	fork := *n
	fork.Trees, fork.Finals, fork.inFlight = slices.Clone(n.Trees), slices.Clone(n.Finals), nil
	fork.secrets, fork.seats, fork.nonces = maps.Clone(n.secrets), maps.Clone(n.seats), maps.Clone(n.nonces)
	for _, bundles := range n.inFlight {
		fork.inFlight = append(fork.inFlight, slices.Clone(bundles))
	}
	return &fork
}

// Transfer signs a transfer with the nonce after the last that it gave the sender.
func (n *Network) Transfer(from *ecdsa.PrivateKey, to common.Address, value coin.Amount, data []byte) *transfer.Tx {
	rules, sender := txchain.Rules(&n.Chain.Params), Address(from)
	raw := rules.Sign(from, n.nonces[sender], to, value, data)
	n.nonces[sender]++
	return must(must(rules.Parse(raw)).Recover())
}

// Commit makes one beacon block final. Each shard's block in it credits the shard's inbox and runs
// those of the transactions that are its own. Their relays wait for the next call.
func (n *Network) Commit(txs ...*transfer.Tx) *Final { return n.commit(nil, txs) }

func (n *Network) commit(adoption *hashchain.Adoption, txs []*transfer.Tx) *Final {
	var blocks []*ShardBlock
	for id := range shard.ID(n.Chain.Shards.Creation()) {
		own := slices.DeleteFunc(slices.Clone(txs), func(tx *transfer.Tx) bool { return n.Chain.Shards.Of(tx.From) != id })
		if len(own)+len(n.inFlight[id]) > 0 {
			blocks = append(blocks, n.Propose(id, own...))
		}
	}
	body := n.Body(blocks...)
	body.Adoption = adoption
	return n.Finalise(body, blocks...)
}

// CloseEpoch moves the clock to the end of the epoch, and commits up to the block that closes it.
func (n *Network) CloseEpoch() *Final { return n.closeEpoch(nil) }

func (n *Network) closeEpoch(adoption *hashchain.Adoption) *Final {
	n.Now = max(n.Now, n.State.Began.Time.Add(n.Chain.EpochTime))
	for {
		if final := n.commit(adoption, nil); final.Block.Opens != nil {
			return final
		}
	}
}

// Propose builds and signs a creation shard's next block, in its first round. It changes nothing.
func (n *Network) Propose(id shard.ID, txs ...*transfer.Tx) *ShardBlock {
	parent := n.parent(id)
	result := must(txchain.Build(parent, n.inFlight[id], txs))
	if len(result.Transactions) != len(txs) {
		panic(fmt.Sprintf("chaintest: only %d of %d transactions can run in shard %d", len(result.Transactions), len(txs), id))
	}
	return &ShardBlock{n.Lead(id, n.State.Tips[id].Round+1, result.Contents), parent, result}
}

func (n *Network) parent(id shard.ID) txchain.Parent {
	tip := &n.State.Tips[id]
	return txchain.Parent{Shards: n.Chain.Shards, Shard: id, Height: tip.Height, Cursor: tip.Cursor, Tree: n.Trees[id], Size: txchain.SizeOf(&n.State.Chain().Params)}
}

// Body returns the body of a next beacon block that makes these blocks final, and applies the
// staking relays that wait.
func (n *Network) Body(blocks ...*ShardBlock) hashchain.Body {
	body := hashchain.Body{Operations: relaytx.Fit(n.inFlight[n.Chain.Shards.Combining()], hashchain.MaxOperations)}
	if len(n.Finals) > 0 {
		body.ParentDecision = n.Finals[len(n.Finals)-1].Decision
	}
	var headers []*hashchain.HashBlock
	for _, b := range blocks {
		headers = append(headers, b.Header)
	}
	if len(headers) > 0 {
		body.SubChain = n.Combine(headers...)
	}
	return body
}

// Finalise builds, verifies and decides the next beacon block. The blocks are those in its sub-chain.
func (n *Network) Finalise(body hashchain.Body, blocks ...*ShardBlock) *Final {
	s := n.State
	t := must(s.Build(body, n.Now, 0, n.Signer(0)))
	check(s.Verify(t.Block, n.Ring(s.Current), n.Ring(s.HeadEpoch())))
	final := &Final{t, n.Decide(&t.Block.Header, n.Deciders...), n.seatsOf(s.Current).reveals, slices.Clone(blocks)}
	slices.SortFunc(final.Shards, func(a, b *ShardBlock) int { return int(a.Header.Shard) - int(b.Header.Shard) })

	beacon := n.Chain.Shards.Combining()
	n.inFlight[beacon] = n.inFlight[beacon][len(body.Operations):]
	var sent []*relaytx.Bundle
	for _, b := range final.Shards {
		id := b.Header.Shard
		n.Trees[id], n.inFlight[id] = b.Tree, n.inFlight[id][len(b.Bundles):]
		sent = append(sent, b.Outgoing...)
	}
	for _, b := range append(sent, t.Block.Payouts...) {
		n.inFlight[b.Destination] = append(n.inFlight[b.Destination], b.FinalAt(t.Block.Height))
	}
	n.Chain = t.State.Chain()
	n.State, n.Finals, n.Now = t.State, append(n.Finals, final), t.Block.Time+blockTime
	return final
}

// InFlight returns the final bundles that a relay shard has not applied, in order.
func (n *Network) InFlight(id shard.ID) []*relaytx.Bundle { return slices.Clone(n.inFlight[id]) }

// Supply adds up the balances, the relays in flight and the beacon's holdings.
func (n *Network) Supply() coin.Amount {
	sum := n.State.Holdings()
	for _, tree := range n.Trees {
		for account := range tree.All() {
			sum = sum.Plus(account.Balance)
		}
	}
	for _, b := range slices.Concat(n.inFlight...) {
		for _, r := range b.Relays {
			sum = sum.Plus(r.Amount)
		}
	}
	return sum
}

func check(err error) {
	if err != nil {
		panic(fmt.Errorf("chaintest: %w", err))
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
