package hashchain_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// busyBlock returns a valid next block that has every part and closes the epoch.
func busyBlock(t *testing.T) (*chaintest.Network, *hashchain.Block) {
	n := newNetwork()
	n.Commit(send(n, 0, 1), operate(n, 0, 5, &epoch.Settle{}))
	n.Now = n.Now.Add(n.Chain.EpochTime)
	body := n.Body(n.Propose(1, send(n, 1, 2)))
	body.Evidence, body.Requests = []*hashchain.Evidence{doubleSign(t, n, 1, hashchain.Prevote)}, []*epoch.Request{n.Renew(2)}
	built, err := build(n, body)
	accepted(t, err)
	accepted(t, validate(n, built.Block))
	return n, built.Block
}

func TestABeaconBlockWithAnyFieldAlteredIsRefused(t *testing.T) {
	n, genuine := busyBlock(t)
	for name, alter := range map[string]func(*hashchain.Block){
		"height":           func(b *hashchain.Block) { b.Height++ },
		"parent":           func(b *hashchain.Block) { b.Parent[0]++ },
		"time":             func(b *hashchain.Block) { b.Time++ },
		"parent's time":    func(b *hashchain.Block) { b.Time = n.State.Head.Time },
		"end of time":      func(b *hashchain.Block) { b.Time = math.MaxUint64 },
		"epoch":            func(b *hashchain.Block) { b.Epoch++ },
		"proposer":         func(b *hashchain.Block) { b.Proposer++ },
		"unknown proposer": func(b *hashchain.Block) { b.Proposer = 4 },
		"seed":             func(b *hashchain.Block) { b.Seed[40]++ },
		"sub-chain hash":   func(b *hashchain.Block) { b.SubChainHash[0]++ },
		"tx count":         func(b *hashchain.Block) { b.TxCount++ },
		"gas":              func(b *hashchain.Block) { b.Gas++ },
		"base fee":         func(b *hashchain.Block) { b.BaseFee++ },
		"body hash":        func(b *hashchain.Block) { b.BodyHash[0]++ },
		"state root":       func(b *hashchain.Block) { b.StateRoot[0]++ },
		"epoch opened":     func(b *hashchain.Block) { b.Opens[0]++ },
		"no epoch opened":  func(b *hashchain.Block) { b.Opens = nil },
		"decision":         func(b *hashchain.Block) { b.ParentDecision.Index++ },
		"no sub-chain":     func(b *hashchain.Block) { b.SubChain = nil },
		"no evidence":      func(b *hashchain.Block) { b.Evidence = nil },
		"no requests":      func(b *hashchain.Block) { b.Requests = nil },
		"no operations":    func(b *hashchain.Block) { b.Operations = nil },
		"no payouts":       func(b *hashchain.Block) { b.Payouts = nil },
		"payout":           func(b *hashchain.Block) { b.Payouts[0].Relays[0].Amount = coin.Coins(6) },
	} {
		b := copyOf(t, genuine)
		if alter(b); validate(n, b) == nil {
			t.Errorf("%s: the altered block was accepted", name)
		}
	}
}

func TestAProposerCannotMakeAValidBlockOfABadBody(t *testing.T) {
	n, genuine := busyBlock(t)
	for name, c := range map[string]struct {
		alter  func(*hashchain.Body)
		reason string
	}{
		"no decision":       {func(b *hashchain.Body) { b.ParentDecision = nil }, "parent's decision"},
		"a weak decision":   {func(b *hashchain.Body) { b.ParentDecision = n.Decide(n.State.Head, 0, 1) }, "quorum"},
		"another decision":  {func(b *hashchain.Body) { b.ParentDecision = n.Decide(&genuine.Header) }, "signature"},
		"a padded decision": {func(b *hashchain.Body) { b.ParentDecision.Certificate.Signers = cert.Bitmap{0xff, 0xff} }, "not of this table"},
		"evidence twice":    {func(b *hashchain.Body) { b.Evidence = append(b.Evidence, b.Evidence[0]) }, "already expelled"},
		"too much evidence": {func(b *hashchain.Body) { b.Evidence = make([]*hashchain.Evidence, hashchain.MaxEvidence+1) }, "more than"},
		"forged evidence":   {func(b *hashchain.Body) { b.Evidence[0].Rival[0]++ }, "signature"},
		"a request twice":   {func(b *hashchain.Body) { b.Requests = append(b.Requests, b.Requests[0]) }, "already renewed"},
		"too many requests": {func(b *hashchain.Body) { b.Requests = make([]*epoch.Request, hashchain.MaxRequests+1) }, "more than"},
		"a forged request":  {func(b *hashchain.Body) { b.Requests[0].Renewal.Hash[0]++ }, "signature"},
		"operations twice":  {func(b *hashchain.Body) { b.Operations = append(b.Operations, b.Operations[0]) }, "not the next"},
		"a forged relay":    {func(b *hashchain.Body) { b.Operations[0].Relays[0].Amount = coin.Coins(6) }, "not the next"},
	} {
		body := copyOf(t, &genuine.Body)
		c.alter(body)
		refused(t, name, propose(n, *body), c.reason)
	}
}

func TestApplyingABlockLeavesItsParentStateAlone(t *testing.T) {
	n, b := busyBlock(t)
	first := n.State
	before := codec.Encode(first)
	n.Finalise(b.Body)
	if !bytes.Equal(codec.Encode(first), before) {
		t.Error("the state changed")
	}
	restored, err := n.Chain.Restore(before)
	accepted(t, err)
	next, err := restored.Apply(b)
	accepted(t, err)
	if !bytes.Equal(codec.Encode(restored), before) || !bytes.Equal(codec.Encode(next.State), codec.Encode(n.State)) {
		t.Error("a restored state does not behave like the original")
	}
}

func TestRestoreRefusesAStateWithAnyPartAltered(t *testing.T) {
	n, b := busyBlock(t)
	n.Finalise(b.Body)
	for name, alter := range map[string]func(*hashchain.State){
		"seed":     func(s *hashchain.State) { s.Seed[0]++ },
		"previous": func(s *hashchain.State) { s.Previous.Table[0].Stake++ },
		"current":  func(s *hashchain.State) { s.Current.Seed[0]++ },
		"coming":   func(s *hashchain.State) { s.Coming[0].Peer[0]++ },
		"began":    func(s *hashchain.State) { s.Began.Time++ },
		"present":  func(s *hashchain.State) { s.Present.Add(0) },
		"tip":      func(s *hashchain.State) { s.Tips[1].Height++ },
		"inbox":    func(s *hashchain.State) { s.Tips[2].Inbox = nil },
		"no tips":  func(s *hashchain.State) { s.Tips = nil },
		"fees":     func(s *hashchain.State) { s.Fees = coin.Wei(1) },
		"registry": func(s *hashchain.State) { s.Registry.Pool.Owed = coin.Wei(1) },
	} {
		s := copyOf(t, n.State)
		alter(s)
		_, err := n.Chain.Restore(codec.Encode(s))
		refused(t, name, err, "does not match")
	}
}

func TestATipProvesOnlyForItsOwnShard(t *testing.T) {
	n := newNetwork()
	s := n.Commit(send(n, 0, 1)).State
	if !s.Head.ProvesTip(1, &s.Tips[1], s.ProveTip(1)) || s.Head.ProvesTip(2, &s.Tips[1], s.ProveTip(1)) || s.Head.ProvesTip(1, &s.Tips[2], s.ProveTip(1)) {
		t.Error("a path proves the wrong tip, or not the right one")
	}
}

func TestAWalletRecomputesABlocksHashFromItsEthereumHeader(t *testing.T) {
	n := newNetwork()
	empty, full := n.Commit().Block, n.Commit(send(n, 0, 1), send(n, 1, 1)).Block
	for b, txRoot := range map[*hashchain.Block]common.Hash{empty: types.EmptyRootHash, full: full.SubChain.Hash()} {
		text, err := json.Marshal(b.Ethereum())
		accepted(t, err)
		var seen types.Header
		accepted(t, json.Unmarshal(text, &seen))
		if seen.Hash() != b.Hash() || seen.TxHash != txRoot || seen.ReceiptHash != txRoot ||
			seen.Number.Uint64() != uint64(b.Height) || seen.GasUsed != 21_000*b.TxCount {
			t.Errorf("block %d shows as %s", b.Height, text)
		}
	}
	native := full.Header
	if native.Proposer++; native.Hash() == full.Hash() || full.Parent != empty.Hash() {
		t.Error("the hash does not cover the native header")
	}
}

func TestABlockWhoseKeysAreMissingGetsNoVerdict(t *testing.T) {
	n, b := busyBlock(t)
	empty := n.State.Current.Table.Keyring(sig.Real, 0)
	if _, ok := errors.AsType[*cert.MissingKeys](n.State.Verify(b, n.Ring(n.State.Current), empty)); !ok {
		t.Error("the error does not ask for the keys")
	}
}

func TestASampledDecisionIsCheckedFromTheEpochAlone(t *testing.T) {
	g := chaintest.Genesis(4, shards)
	g.Params.AllVoteLimit = 3
	n := chaintest.New(g)
	n.Commit()
	final, e := n.Commit(), n.State.Current
	h, ring := &final.Block.Header, n.Ring(e)
	if len(final.Decision.Certificate.Draws) != 4 {
		t.Fatal("the committee was not drawn")
	}
	accepted(t, n.Chain.VerifyDecision(copyOf(t, e), h, final.Decision, ringOf(t, e, final.Keys)))
	refused(t, "half the stake", n.Chain.VerifyDecision(e, h, n.Decide(h, 0, 1), ring), "quorum is 700")
	refused(t, "another seed", n.Chain.VerifyDecision(&epoch.Epoch{Table: e.Table}, h, final.Decision, ring), "VRF")

	inputs := map[string]bool{}
	for _, b := range []hashchain.Ballot{{}, {Height: 1}, {Index: 1}, {Step: 1}, {Redraw: 1}, {Block: common.Hash{1}}} {
		inputs[string(n.Chain.Voters(e, &b).Input)] = true
	}
	if len(inputs) != 5 {
		t.Errorf("%d draws: each height, index, step and redraw needs its own, and no block may", len(inputs))
	}
	if n.Chain.AllVoteLimit = 4; n.Chain.Sampled(e) {
		t.Error("a table at the limit is sampled")
	}
}

func ringOf(t *testing.T, e *epoch.Epoch, keys []*cert.Reveal) *cert.Keyring {
	ring := e.Table.Keyring(sig.Real, e.Number)
	accepted(t, ring.Admit(keys))
	return ring
}

func TestAQuorumOfAMalformedBallotIsRefusedThoughAllSignedIt(t *testing.T) {
	n, block := newNetwork(), common.Hash{1}
	e := n.State.Current
	for name, b := range map[string]hashchain.Ballot{
		"index 0":             {Step: hashchain.Prevote, Block: block},
		"a nil precommit":     {Index: 1, Step: hashchain.Precommit},
		"a redrawn precommit": {Index: 1, Step: hashchain.Precommit, Redraw: 1, Block: block},
		"a proposal":          {Index: 1, Block: block},
		"no such step":        {Index: 1, Step: hashchain.NextIndex + 1, Block: block},
		"another epoch":       {Epoch: 1, Index: 1, Step: hashchain.NextIndex},
	} {
		q := &hashchain.Quorum{Ballot: b, Certificate: n.Sign(n.Chain.Voters(e, &b), n.Chain.BallotStatement(&b))}
		refused(t, name, n.Chain.VerifyQuorum(e, q, n.Ring(e)), "malformed")
	}
}
