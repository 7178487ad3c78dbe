package checks

import (
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// otherTransfer puts a transfer that is as good in place of a block's first.
var otherTransfer = forgery[txchain.Block]{"with another transfer", blamed, func(s *scene, b *txchain.Block) {
	tx := must(must(s.rules().Parse(b.Transactions[0])).Recover())
	b.Transactions[0] = s.rules().Sign(chaintest.Account(shards, shards.Of(tx.From), 0), tx.Nonce, tx.To, coin.Coins(2), nil)
}}

var otherCredit = forgery[txchain.Block]{"with another credit", blamed, func(_ *scene, b *txchain.Block) {
	b.Bundles[0].Relays[0].Amount = coin.Coins(2)
}}

func (s *scene) rules() transfer.Rules { return txchain.Rules(&s.Chain.Params) }

func txBlock(m *wire.Body) *txchain.Block { return &m.Block }

func TestAMemberExecutesOnlyTheBodyAndWitnessOfTheBlock(t *testing.T) {
	n := young().Fork()
	n.Commit(pay(n, home(), away()))
	try(t, n, func(s *scene, forge func(*wire.Body) *wire.Body) bool {
		s.validate()
		b := s.propose(away())
		header, leader := s.lead(away(), b.Contents)
		s.tell(leader, &wire.Proposal{Block: *header})
		peer, item := s.asked(wire.WitnessedBody)
		s.deliver(peer, forge(bodyOf(item, b)))
		if s.votes(hashchain.Prepare) {
			return true
		}
		// The block itself is not held to be invalid.
		if s.serveBody(b); !s.votes(hashchain.Prepare) {
			s.t.Error("the true body is refused after the false one")
		}
		return false
	}, append(inside("a block", txBlock, otherTransfer, otherCredit),
		forgery[wire.Body]{"a witness of another state", blamed.because("witness"), func(s *scene, m *wire.Body) {
			b := s.propose(away())
			m.Witness = b.Witness(b.Tree)
		}},
	)...)
}

func TestAStorerStoresOnlyTheFinalBody(t *testing.T) {
	n := young().Fork()
	final := n.Commit(pay(n, home(), away()))
	try(t, n, func(s *scene, forge func(*wire.Body) *wire.Body) bool {
		s.validate()
		peer, item := s.asked(wire.FinalBody)
		s.deliver(peer, forge(bodyOf(item, final.Shards[0])))
		return s.node.Report().Shards[0].Height == 1
	}, inside("a block", txBlock, otherTransfer)...)
}

func TestAStorerCreditsOnlyTheBundleThatTheHashChainHas(t *testing.T) {
	n := young().Fork()
	n.Commit(pay(n, away(), home()))
	try(t, n, func(s *scene, forge func(*relaytx.Bundle) *relaytx.Bundle) bool {
		s.validate()
		s.deliver(s.peer(author), &wire.Bundle{Bundle: *forge(s.InFlight(home())[0])})
		_, err := s.node.Shard(home(), s.height())
		return err == nil
	}, forgery[relaytx.Bundle]{"with more coins", blamed, func(_ *scene, b *relaytx.Bundle) { b.Relays[0].Amount = coin.Coins(2) }})
}

// rewrite makes a hash block stand for other transactions.
func (s *scene) rewrite(header *hashchain.HashBlock, b *txchain.Block) {
	var parsed []*transfer.Parsed
	for _, raw := range b.Transactions {
		parsed = append(parsed, must(s.rules().Parse(raw)))
	}
	header.TxRoot = merkle.Root(txchain.Leaves(parsed))
	s.resign(header)
}

var lastUnsigned = forgery[txchain.Block]{"with a transfer that nobody signed", blamed.because(transfer.ErrSignature.Error()), func(s *scene, b *txchain.Block) {
	*last(b.Transactions) = chaintest.Unsigned(*last(b.Transactions))
}}

func TestAMemberPreparesNoBlockWithAnUnsignedTransfer(t *testing.T) {
	try(t, young(), func(s *scene, forge func(*txchain.Block) *txchain.Block) bool {
		s.validate()
		b := s.Propose(home(), pay(s.Network, home(), home()), pay(s.Network, home(), home()))
		header, leader := s.lead(home(), b.Contents)
		block := forge(b.Block())
		s.rewrite(header, block)
		s.deliver(leader, &wire.Proposal{Block: *header})
		peer, item := s.asked(wire.ProposedBody)
		s.tell(peer, &wire.Body{Item: item, Block: *block})
		return s.votes(hashchain.Prepare)
	}, lastUnsigned)
}

// offerOf returns an offer of one account's next transfers.
func offerOf(n *chaintest.Network, id shard.ID, count int) *wire.Offer {
	m, n := &wire.Offer{Shard: id}, n.Fork()
	key := chaintest.Account(shards, id, 0)
	for range count {
		tx := n.Transfer(key, chaintest.Address(key), coin.Coins(1), nil)
		m.Transactions, m.Hints = append(m.Transactions, tx.Raw), append(m.Hints, tx.Hint)
	}
	return m
}

func TestAStorerAdmitsATransferOnlyAsItsSigners(t *testing.T) {
	const batch = 64 // from which senders are checked by their hints
	offer := offerOf(young(), home(), batch)
	payer := chaintest.Address(chaintest.Account(shards, home(), 0))
	try(t, young(), func(s *scene, forge func(*wire.Offer) *wire.Offer) bool {
		s.validate()
		m := forge(offer)
		s.deliver(s.peer(author), m)
		return s.await(func() bool {
			tx, _ := s.node.Pending(crypto.Keccak256Hash(*last(m.Transactions)))
			return tx != nil && tx.From == payer
		})
	},
		forgery[wire.Offer]{"with a transfer that nobody signed", lastUnsigned.fate, func(s *scene, m *wire.Offer) {
			*last(m.Transactions), m.Hints = chaintest.Unsigned(*last(m.Transactions)), nil
		}},
		forgery[wire.Offer]{"with a hint that names another sender", blamed, func(s *scene, m *wire.Offer) {
			const keyBytes = transfer.HintBytes / 2
			raw := s.rules().Sign(chaintest.Account(shards, home(), chaintest.Funded), batch-1, payer, coin.Coins(1), nil)
			hint := must(must(s.rules().Parse(raw)).Recover()).Hint
			*last(m.Transactions), *last(m.Hints) = raw, slices.Concat(m.Hints[0][:keyBytes], hint[keyBytes:])
		}},
	)
}
