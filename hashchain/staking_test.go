package hashchain_test

import (
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func operator(i int) common.Address { return chaintest.Address(chaintest.Operator(i)) }

func operate(n *chaintest.Network, i int, coins uint64, op epoch.Operation) *transfer.Tx {
	return n.Transfer(chaintest.Operator(i), epoch.StakingAddress, coin.Coins(coins), epoch.EncodeOperation(op))
}

func balance(n *chaintest.Network, address common.Address) coin.Amount {
	account, _ := n.Trees[shards.Of(address)].Get(address)
	return account.Balance
}

func doubleSign(t *testing.T, n *chaintest.Network, i int, step hashchain.Step) *hashchain.Evidence {
	ballot := hashchain.Ballot{Epoch: n.State.Current.Number, Height: 1, Index: 1, Step: step, Block: common.Hash{1}}
	signer, proof, err := chaintest.Secret(i, 0).Keys(ballot.Epoch)
	accepted(t, err)
	e := &hashchain.Evidence{Validator: operator(i), Keys: *proof, Ballot: ballot, Rival: common.Hash{2}}
	e.Signatures[0] = signer.Sign(n.Chain.BallotStatement(&ballot))
	ballot.Block = e.Rival
	e.Signatures[1] = signer.Sign(n.Chain.BallotStatement(&ballot))
	return e
}

func TestAnEpochClosesOnlyWithBothItsTimeAndItsBlocks(t *testing.T) {
	n := newNetwork()
	n.Now = n.Now.Add(n.Chain.EpochTime)
	if n.Commit().Block.Opens != nil {
		t.Fatal("one block closed the epoch")
	}
	closing := n.Commit()
	if s := n.State; closing.Block.Opens == nil || *closing.Block.Opens != s.Current.Hash() || s.Current.Seed != s.Seed || s.HeadEpoch().Number != 0 {
		t.Fatal("the second block did not open the next epoch with its seed")
	}
	n.Commit()
	n.Now = closing.Block.Time.Add(n.Chain.EpochTime - 1)
	if n.Commit().Block.Opens != nil {
		t.Fatal("the epoch closed a millisecond early")
	}
	n.Now = n.State.Head.Time + 1
	if n.Commit().Block.Opens == nil {
		t.Fatal("the epoch did not close on time")
	}
}

func TestADepositReachesOnlyTablesNotYetFrozen(t *testing.T) {
	n := newNetwork()
	n.Commit(operate(n, 0, 500, &epoch.Deposit{}))
	for _, want := range []uint64{chaintest.Stake, chaintest.Stake + 500} {
		e := n.CloseEpoch().State.Current
		if m, _ := e.Table.Find(operator(0)); e.Table[m].Stake != want {
			t.Errorf("the stake in epoch %d is %d, want %d", e.Number, e.Table[m].Stake, want)
		}
	}
}

func TestARefundAndAWithdrawalEachComeBackOnceWithTheSupplyUnchanged(t *testing.T) {
	n := newNetwork()
	supply, _ := n.Genesis.Supply()
	bad, withdrawal := operate(n, 0, 7, &epoch.Settle{}), operate(n, 0, 0, &epoch.Withdraw{Amount: coin.Coins(400)})
	n.Commit(bad, withdrawal)
	if refusals := n.Commit().Refusals; len(refusals) != 1 || refusals[0].Tx != bad.Hash {
		t.Fatalf("the refusals are %v", refusals)
	}
	for range 10 {
		if n.CloseEpoch(); n.Supply() != supply {
			t.Fatalf("in epoch %d the supply is %v, not %v", n.State.Current.Number, n.Supply(), supply)
		}
	}
	if want, _ := coin.Coins(chaintest.Balance + 400).Sub(bad.Fee.Plus(withdrawal.Fee)); balance(n, operator(0)) != want {
		t.Errorf("the balance is %v, want %v", balance(n, operator(0)), want)
	}
}

func TestASlowValidatorStaysOnlineBySayingThatItIsPresent(t *testing.T) {
	for _, speaks := range []bool{true, false} {
		n := chaintest.New(chaintest.Genesis(5, shards))
		slow, _ := n.State.Current.Table.Find(operator(0))
		var others []cert.Member
		for m := range cert.Member(5) {
			if m != slow {
				others = append(others, m)
			}
		}
		n.Commit()
		n.Now = n.Now.Add(n.Chain.EpochTime)
		body := hashchain.Body{ParentDecision: n.Decide(n.State.Head, others...)}
		if speaks {
			body.Requests = []*epoch.Request{epoch.NewRequest(n.State.Moment(), chaintest.Node(0), operator(0), nil)}
		}
		if _, listed := n.Finalise(body).State.Coming.Find(operator(0)); listed != speaks {
			t.Errorf("it spoke: %v; it is in the next table: %v", speaks, listed)
		}
	}
}

func TestTheChainRunsOnRenewedKeysPastTheLastOfTheFirst(t *testing.T) {
	n := chaintest.New(chaintest.Genesis(2, shards))
	for range chaintest.KeyEpochs - 2 {
		n.CloseEpoch()
	}
	body := n.Body()
	body.Requests = []*epoch.Request{n.Renew(0)}
	n.Finalise(body)
	for range 4 {
		n.CloseEpoch()
	}
	if table := n.State.Current.Table; len(table) != 1 || table[0].Address != operator(0) {
		t.Errorf("the table is %+v, want the validator that renewed", table)
	}
}

func TestEvidenceSlashesOnceForGood(t *testing.T) {
	n := newNetwork()
	supply, body := n.Supply(), n.Body()
	body.Evidence = []*hashchain.Evidence{doubleSign(t, n, 1, hashchain.Precommit)}
	n.Finalise(body)
	refused(t, "a second offence", n.State.CheckEvidence(doubleSign(t, n, 1, hashchain.Propose)), "already expelled")
	for range 4 {
		n.CloseEpoch()
	}
	_, listed := n.State.Current.Table.Find(operator(1))
	if got := balance(n, operator(1)); listed || got != coin.Coins(chaintest.Balance+900) || n.Supply() != supply {
		t.Errorf("in the table: %v; balance %v; supply %v of %v", listed, got, n.Supply(), supply)
	}
}

func TestEvidenceIsRefusedUnlessItProvesARecentOffence(t *testing.T) {
	n := newNetwork()
	old := doubleSign(t, n, 1, hashchain.Prevote)
	n.CloseEpoch()
	accepted(t, n.State.CheckEvidence(old))
	for name, c := range map[string]struct {
		alter  func(*hashchain.Evidence)
		reason string
	}{
		"one ballot twice": {func(e *hashchain.Evidence) { e.Rival, e.Signatures[1] = e.Ballot.Block, e.Signatures[0] }, "no offence"},
		"NextIndex votes":  {func(e *hashchain.Evidence) { *e = *doubleSign(t, n, 1, hashchain.NextIndex) }, "no offence"},
		"a future epoch":   {func(e *hashchain.Evidence) { e.Ballot.Epoch = 2 }, "expired"},
		"another epoch":    {func(e *hashchain.Evidence) { e.Ballot.Epoch = 1 }, "keys"},
		"an innocent":      {func(e *hashchain.Evidence) { e.Validator = operator(2) }, "keys"},
		"a stranger":       {func(e *hashchain.Evidence) { e.Validator = operator(9) }, "no validator"},
		"another index":    {func(e *hashchain.Evidence) { e.Ballot.Index++ }, "signature"},
		"one signature":    {func(e *hashchain.Evidence) { e.Signatures[1] = e.Signatures[0] }, "signature"},
	} {
		body := n.Body()
		body.Evidence = []*hashchain.Evidence{copyOf(t, old)}
		c.alter(body.Evidence[0])
		refused(t, name, propose(n, body), c.reason)
	}
	n.CloseEpoch()
	refused(t, "two epochs on", n.State.CheckEvidence(old), "expired")
}
