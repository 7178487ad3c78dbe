//go:build linux

package e2e

import (
	"fmt"
	"math/big"
	"net/http"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/keychain"
)

type validator struct {
	Address          common.Address
	Name, Status     string
	Stake, Unbonding coin.Amount
}

// validator returns an entry of the registry, or the zero value if there is none.
func (p *process) validator(address common.Address) validator {
	p.t.Helper()
	for _, v := range ask[[]validator](p, "dbscp_getValidators") {
		if v.Address == address {
			return v
		}
	}
	return validator{}
}

// checkPaidOnce checks that an account gains an amount, give or take fees, and then nothing more.
func (p *process) checkPaidOnce(account common.Address, before *big.Int, amount coin.Amount) {
	p.t.Helper()
	var after *big.Int
	p.await("the payout", func() bool {
		after = p.balance(account)
		return after.Cmp(new(big.Int).Add(before, coin.Coins(1).Big())) > 0
	})
	gained := new(big.Int).Sub(after, before)
	if new(big.Int).Sub(gained, amount.Big()).CmpAbs(coin.Coins(1).Percent(1).Big()) > 0 {
		p.t.Fatalf("%v was paid %v wei, not %v", account, gained, amount)
	}
	p.passEpochs(2)
	if later := p.balance(account); later.Cmp(after) != 0 {
		p.t.Fatalf("%v had %v wei once paid, and has %v two epochs later", account, after, later)
	}
}

func TestANewcomerStakesIsNeededWithdrawsAndIsPaidOnce(t *testing.T) {
	begin(t)
	const account = 7
	n, stake, operator := startNetwork(t), coin.Coins(3_000_000), preset.DevAddress(account)
	old := n.nodes[0]
	newcomer := n.join(old)
	newcomer.start()
	newcomer.awaitHealth(http.StatusOK)
	dbscp(t, "stake", "create", "--home", newcomer.home, "--amount", stake.InCoins(), "--dev-account", account, "--rpc", newcomer.url)
	newcomer.awaitLog("msg=voting")
	old.await("the newcomer to be active", func() bool { return old.validator(operator).Status == "active" })

	// It has three sevenths of the stake, so there is no quorum without it.
	newcomer.stop(syscall.SIGTERM)
	old.awaitHealth(http.StatusServiceUnavailable)
	old.awaitLog("stalled")
	n.start()

	before := old.balance(operator)
	dbscp(t, "stake", "withdraw", "--amount", stake.InCoins(), "--dev-account", account, "--rpc", old.url)
	old.checkPaidOnce(operator, before, stake)
	newcomer.awaitLog("no longer staked")
	newcomer.stop(syscall.SIGINT)
	old.passEpochs(1)
	n.checkAgreement()
	n.stopAndVerify()
}

func TestADoubleSignerIsSlashedOnce(t *testing.T) {
	begin(t)
	n := startNetwork(t)
	witness, offender, v := n.nodes[0], n.nodes[3], n.genesis.Validators[3]
	before := witness.balance(v.Address)
	offender.stop(syscall.SIGTERM)
	offend := n.forger(3)
	witness.await("the offender to be expelled", func() bool {
		offend()
		return witness.validator(v.Address).Status == "expelled"
	})
	// It keeps at it for as long as it has a seat.
	witness.await("the offender to lose its seat", func() bool { return !offend() })
	witness.checkPaidOnce(v.Address, before, v.Stake.Percent(100-n.genesis.Params.SlashPercent))
	if got := witness.validator(v.Address); got.Status != "expelled" || !got.Stake.IsZero() || !got.Unbonding.IsZero() {
		t.Errorf("the offender ends as %+v", got)
	}
	offender.start()
	offender.awaitLog("slashed and expelled")
	n.checkAgreement()
	n.stopAndVerify()
}

// forger takes a stopped validator's real keys. The function that it returns prevotes for two blocks
// at the next height, and reports whether the validator had a seat to do that from.
func (n *network) forger(i int) func() bool {
	t, v, h := n.t, n.genesis.Validators[i], n.nodes[i].home
	key, err := h.NodeKey()
	must(t, err)
	slot, err := local.OpenSecret(h.Path(home.KeysDir, "validator.key"), nil)
	must(t, err)
	keys, err := keychain.Open(slot, sig.Real)
	must(t, err)
	witness, chain := n.running()[0], hashchain.NewChain(n.genesis, sig.Real)
	host := n.connect(key, n.running()...)
	return func() bool {
		s := witness.now()
		table := ask[struct{ Table []validator }](witness, "dbscp_getEpoch", s.Epoch).Table
		member := slices.IndexFunc(table, func(m validator) bool { return m.Address == v.Address })
		if member < 0 {
			if len(host.Peers()) > 0 {
				must(t, host.Close())
			}
			return false
		}
		signer, proof, err := keys.Find(v.Keys).Keys(epoch.Number(s.Epoch))
		must(t, err)
		messages := []wire.Message{&wire.Keys{Epoch: epoch.Number(s.Epoch), Reveals: []*cert.Reveal{{Member: cert.Member(member), Proof: *proof}}}}
		for _, block := range []common.Hash{{1}, {2}} {
			b := hashchain.Ballot{Epoch: epoch.Number(s.Epoch), Height: epoch.Height(s.Height + 1), Index: 1, Step: hashchain.Prevote, Block: block}
			messages = append(messages, &wire.BeaconVote{Ballot: b, Vote: cert.Vote{Member: cert.Member(member), Signature: signer.Sign(chain.BallotStatement(&b))}})
		}
		for _, m := range messages {
			data, lane := wire.Encode(m)
			for _, peer := range host.Peers() {
				host.Send(peer, lane, data)
			}
		}
		return true
	}
}

func TestEveryGenesisValidatorIsReplacedAndOldReceiptsAreStillServed(t *testing.T) {
	beginLong(t)
	n := startNetwork(t, "--min-storers", 2)
	l := startLoad(n)
	l.awaitReceipts()
	l.awaitReceipts()
	l.finish()
	for i, v := range n.genesis.Validators {
		old, account := n.nodes[i], senders+i
		newcomer := n.join(old)
		newcomer.start()
		dbscp(t, "stake", "create", "--home", newcomer.home, "--amount", preset.Stake.InCoins(), "--dev-account", account, "--rpc", old.url)
		dbscp(t, "stake", "withdraw", "--amount", v.Stake.InCoins(), "--rpc", old.url,
			"--keystore", old.home.Path(home.KeysDir, "operator.json"), "--password-file", old.home.Path(home.KeysDir, "operator.password"))
		newcomer.awaitStatus("a seat", func(s status) bool { return s.Votes })
		newcomer.await(fmt.Sprint(old, " to be paid and gone"), func() bool { return newcomer.validator(v.Address).Status == "" })
		old.stop(syscall.SIGTERM)
		must(t, os.RemoveAll(string(old.home)))
	}
	l.check()
	n.checkAgreement()
	n.stopAndVerify()
}
