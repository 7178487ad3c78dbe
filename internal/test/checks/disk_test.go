package checks

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
	"github.com/dbscp/dbscp/txchain"
)

// A node trusts its own disk no more than a peer, wherever a root or a signature can tell.

// store puts the hash chain on the engine's disk, up to a height.
func (s *scene) store(h epoch.Height) *store.Store {
	st := must(store.Open(s.config.Disk.Chains, s.Chain, s.Genesis))
	for _, f := range s.Finals[:h] {
		check(st.Append(f.Transition, f.Decision, []store.Keys{{Epoch: f.Block.Epoch, Reveals: f.Keys}}))
	}
	return st
}

// storeWithShard puts the whole hash chain there, and the one block of shard 0 that its first made final.
func (s *scene) storeWithShard() (*store.Store, *store.ShardHead) {
	st, b := s.store(s.State.Head.Height), s.Finals[0].Shards[0]
	head := &store.ShardHead{Height: 1, Final: 1, StateRoot: b.Header.StateRoot}
	check(st.AppendTxBlock(b.Header, head, b.Result))
	return st, head
}

// damage replaces the encoding of something, wherever the database has it, with that of a forgery as long.
func damage[T any](s *scene, genuine *T, forge func(*T) *T) {
	from, to := codec.Encode(genuine), codec.Encode(forge(genuine))
	var batch []disk.Entry
	check(s.config.Disk.Chains.Scan(nil, nil, func(key, value []byte) bool {
		if bytes.Contains(value, from) {
			batch = append(batch, disk.Entry{Key: slices.Clone(key), Value: bytes.ReplaceAll(value, from, to)})
		}
		return true
	}))
	if len(batch) == 0 || len(from) != len(to) {
		s.t.Fatalf("the %T is not stored, or its forgery is of another length", genuine)
	}
	check(s.config.Disk.Chains.Write(batch))
}

func TestANodeDoesNotStartOnADamagedDatabase(t *testing.T) {
	flipped := func(name string, part func(*scene) hash) forgery[nothing] {
		return as(halts, meanwhile(name, func(s *scene) { damage(s, new(part(s)), func(h *hash) *hash { return &hash{h[0] + 1} }) }))
	}
	try(t, sending(), func(s *scene, happen func(*nothing) *nothing) bool {
		s.storeWithShard()
		happen(&nothing{})
		return s.start()
	},
		flipped("a beacon block", func(s *scene) hash { return s.State.Head.StateRoot }),
		flipped("a beacon state", func(s *scene) hash { return s.State.Tips[1].StateRoot }),
		as(halts, meanwhile("a key proof", func(s *scene) {
			damage(s, s.reveals(0)[author], func(r *cert.Reveal) *cert.Reveal {
				r = clone(r)
				strangersKeys.apply(s, r)
				return r
			})
		})),
		as(halts, meanwhile("an account", func(s *scene) {
			damage(s, &s.Finals[0].Shards[0].Changes[0].Account, func(a *statetree.Account) *statetree.Account {
				return &statetree.Account{Nonce: a.Nonce + 1, Balance: a.Balance}
			})
		})),
		as(halts.because("genesis"), meanwhile("another network's", func(s *scene) {
			s.config.Genesis = clone(s.Genesis)
			s.config.Genesis.Pool = coin.Coins(1)
		})),
	)
}

func TestANodeDoesNotStartOnAChainThatItsCheckpointIsNotOn(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*engine.Checkpoint) *engine.Checkpoint) bool {
		s.store(1)
		s.config.Checkpoint = forge(&engine.Checkpoint{Height: 1, Hash: s.State.HeadHash()})
		return s.start()
	}, wrongCheckpoint)
}

// signingRecord is the file as docs/formats.md has it.
type signingRecord struct {
	Format  uint64
	Genesis hash
	Record  *caravel.Record
}

func TestAValidatorResumesOnlyARecordOfItsChain(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*signingRecord) *signingRecord) bool {
		s.enrol()
		s.store(1)
		record := &caravel.Record{Height: 2, Index: 1}
		for range 2 {
			s.Now++
			record.Blocks = append(record.Blocks, s.build(s.Body()))
		}
		check(s.config.Disk.Signing.Save(codec.Encode(forge(&signingRecord{1, s.Chain.Genesis, record}))))
		return s.start()
	}, append(
		inside("a block with", func(r *signingRecord) *hashchain.Block { return *last(r.Record.Blocks) }, as(halts, wrongStateRoot)),
		forgery[signingRecord]{"another genesis", halts, func(_ *scene, r *signingRecord) { r.Genesis[0] ^= 1 }},
	)...)
}

// keyFile and publicPart are the key file as docs/formats.md has it. A secret is its public part and a link.
type (
	keyFile struct {
		Format  uint64
		Secrets [][]byte
	}
	publicPart struct {
		Root     keyevolve.Root
		Index    uint64
		Subtrees []hash
		Leaves   [][]hash
	}
	secret struct {
		Public publicPart
		Link   hash
	}
)

func secretOf(s *keyevolve.Secret) *secret {
	data := s.Encode()
	end := len(data) - len(hash{})
	return &secret{*must(codec.Decode[publicPart](data[:end])), hash(data[end:])}
}

func (s *scene) saveSecrets(secrets ...*secret) {
	file := keyFile{Format: 1}
	for _, k := range secrets {
		file.Secrets = append(file.Secrets, append(codec.Encode(k.Public), k.Link[:]...))
	}
	check(s.config.Disk.Secret.Save(codec.Encode(file)))
}

func TestAValidatorDoesNotStartOnADamagedKeyFile(t *testing.T) {
	const subtreeLeaves = 64
	next := keyevolve.Generate(sig.Real, hash{1}, 1, subtreeLeaves+2)
	next.Advance(subtreeLeaves) // so that it keeps the leaves of two subtrees
	try(t, young(), func(s *scene, forge func(*secret) *secret) bool {
		s.enrol()
		s.saveSecrets(secretOf(chaintest.Secret(index(self), 0)), forge(secretOf(next)))
		return s.start()
	},
		forgery[secret]{"a wrong link", halts, func(_ *scene, k *secret) { k.Link[0] ^= 1 }},
		forgery[secret]{"a wrong leaf", halts, func(_ *scene, k *secret) { k.Public.Leaves[1][1][0] ^= 1 }},
		forgery[secret]{"a wrong root", halts, func(_ *scene, k *secret) { k.Public.Root.Hash[0] ^= 1 }},
	)
}

func TestAValidatorRevealsNoKeysThatItsRootDoesNotHold(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*secret) *secret) bool {
		i := index(self)
		k := forge(secretOf(chaintest.Secret(i, 0)))
		s.saveSecrets(k)
		s.config.Key, s.config.Genesis = chaintest.Node(i), clone(s.Genesis)
		s.config.Genesis.Validators[i].Keys = k.Public.Root
		s.start()
		_, m := said(s, func(m *wire.Keys) bool { return m.Epoch == 1 })
		return m != nil
	}, forgery[secret]{"a root over a leaf that the link does not give", halts, func(_ *scene, k *secret) {
		p := &k.Public
		p.Leaves[0][1][0] ^= 1
		p.Subtrees[0] = merkle.Root(p.Leaves[0])
		p.Root.Hash = merkle.Root(p.Subtrees)
	}})
}

func TestANodeOffersAgainOnlySignedTransfers(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
		taken := forge(s.propose(0).Block()).Transactions
		check(s.config.Disk.Held.Put(fmt.Sprintf("taken-%016x", 1), codec.Encode(taken), true))
		return s.start() && says[wire.Offer](s, nil)
	}, as(halts, lastUnsigned))
}

// damageTransfer applies a forgery to the stored block of shard 0.
func (s *scene) damageTransfer(forge func(*txchain.Block) *txchain.Block) {
	b := s.Finals[0].Shards[0].Block()
	damage(s, &b.Transactions, func(*[][]byte) *[][]byte { return &forge(b).Transactions })
}

func TestABundleIsRebuiltOnlyFromTheFinalBlock(t *testing.T) {
	try(t, sending(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
		s.storeWithShard()
		s.damageTransfer(forge)
		return s.start() && serves[wire.Bundle](s, wire.Item{Kind: wire.BundleItem, Shard: 1, Number: 1})
	}, as(logged, otherTransfer))
}

func (s *scene) shardTail() int { return int(s.node.Report().Shards[0].Tail) }

func TestPruningHaltsAtADamagedBlock(t *testing.T) {
	n := leapt().Fork()
	for n.State.Current.Number <= engine.MinPruneEpochs {
		n.CloseEpoch()
	}
	try(t, n, func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
		s.config.PruneEpochs = engine.MinPruneEpochs
		s.storeWithShard()
		s.damageTransfer(forge)
		s.start()
		return s.shardTail() == 1
	}, as(halts, otherTransfer))
}

func TestAShardsHistoryIsFilledInOnlyWithFinalBlocks(t *testing.T) {
	t.Run("from the node's own copy", func(t *testing.T) {
		try(t, sending(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
			st, head := s.storeWithShard()
			must(st.LandShard(0, head))
			s.damageTransfer(forge)
			return s.start() && s.shardTail() == 0
		}, as(dropped, otherTransfer))
	})
	t.Run("from a peer", func(t *testing.T) {
		try(t, young(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
			return s.fillsIn(func(_ *hashchain.HashBlock, b *txchain.Block) *txchain.Block { return forge(b) })
		}, otherTransfer)
	})
	t.Run("though a committee has certified them", func(t *testing.T) {
		try(t, young(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
			return s.fillsIn(func(header *hashchain.HashBlock, b *txchain.Block) *txchain.Block {
				b = forge(b)
				s.rewrite(header, b)
				return b
			})
		}, lastUnsigned)
	})
}

// fillsIn starts a storer just above a final block, and reports whether it stores what is served for that.
func (s *scene) fillsIn(serve func(*hashchain.HashBlock, *txchain.Block) *txchain.Block) bool {
	b := s.propose(0)
	served := serve(b.Header, b.Block())
	h := s.Finalise(s.Body(b), b).Block.Height
	st, head := s.store(h), &store.ShardHead{Height: 1, Final: h, StateRoot: b.Header.StateRoot}
	must(st.LandShard(0, head))
	check(st.Fill(0, head, b.Changes))
	s.start()
	peer, item := s.asked(wire.FinalBody)
	s.deliver(peer, &wire.Body{Item: item, Block: *served})
	return s.shardTail() == 0
}

func TestPastAccountsAreWorkedOutOnlyFromFinalBlocks(t *testing.T) {
	try(t, sending(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
		st, b := s.store(1), s.Finals[0].Shards[0]
		head := &store.ShardHead{Height: 1, Final: 1, StateRoot: b.Header.StateRoot}
		must(st.LandShard(0, head))
		check(st.Fill(0, head, b.Changes))
		run := st.NewRun(0)
		run.Add(b.Header, 1, b.Result)
		must(run.Prepend())
		s.damageTransfer(forge)
		s.start()
		return s.await(func() bool { return must(st.UndoTail(0)).Height == 0 })
	}, as(halts, otherTransfer))
}

func TestAFetchedStateIsNotUsedUnlessAllOfItHasTheStateRoot(t *testing.T) {
	try(t, sending(), func(s *scene, forge func(*[]statetree.Entry) *[]statetree.Entry) bool {
		st, head := s.storeWithShard()
		head.Unfilled = &hash{}
		check(st.Fill(0, head, *forge(new([]statetree.Entry))))
		s.start()
		return s.fetchesState(s.Trees[0].Chunk(hash{}, allAccounts))
	}, forgery[[]statetree.Entry]{"an account that the shard never had", halts, func(_ *scene, stored *[]statetree.Entry) {
		*stored = append(*stored, statetree.Entry{Address: [20]byte{1}, Account: statetree.Account{Nonce: 1}})
	}})
}
