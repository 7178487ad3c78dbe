package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

// refusal has both validators ask to go offline, which would leave nobody to vote.
func (n walletNetwork) refusal(t *testing.T) {
	stake := func(node int, operation string) typed {
		keys := n.home(node).Path(home.KeysDir)
		signer := []string{"--keystore", filepath.Join(keys, "operator.json"), "--password-file", filepath.Join(keys, "operator.password")}
		return n.run(t, append([]string{"stake", operation}, signer...)...)
	}
	for _, v := range n.Genesis.Validators {
		n.run(t, "send", "--dev-account", "4", "--to", v.Address.Hex(), "--amount", "1").succeeds()
	}
	stake(0, "offline").succeeds("status offline", "It stops voting from epoch")
	stake(1, "offline").refuses(exitFailure, "it would leave the senate empty")
	stake(0, "online").succeeds("it votes from epoch")
}

func (n walletNetwork) staking(t *testing.T) {
	operator, own := preset.DevAddress(5), string(n.home(walletFullNode))
	stake := func(args ...string) typed {
		return n.run(t, slices.Concat([]string{"stake"}, args, []string{"--dev-account", "5"})...)
	}
	foreign, other := home.Home(t.TempDir()), *n.Genesis
	other.Time++
	if err := foreign.Configure(&other, home.Defaults(home.DefaultBasePort)); err != nil {
		t.Fatal(err)
	}
	stake("settle").refuses(exitFailure, "has no validator")
	stake("create", "--home", own, "--amount", "999").refuses(exitFailure, "the minimum is 1000")
	stake("create", "--home", string(foreign), "--amount", "1000").refuses(exitFailure, "another network")
	stake("create", "--home", string(n.home(0)), "--amount", "1000").refuses(exitFailure, "already runs validator")
	n.run(t, "balance", operator.Hex()).succeeds("nonce 0")

	stake("create", "--home", own, "--amount", "1500", "--name", "Zoë\u202e").succeeds("name Zoë\ufffd role senate", "stake 1500 coins", "votes from epoch")
	stake("create", "--home", own, "--amount", "1500").refuses(exitFailure, "already has a validator")
	stake("deposit", "--amount", "0.5").succeeds("stake 1500.5 coins")
	stake("withdraw", "--amount", "1501").refuses(exitFailure, "only 1500.5 coins")
	stake("withdraw", "--amount", "501").refuses(exitFailure, "withdraw less, or all")
	withdrawn := decoded[wallet.Outcome](stake("withdraw", "--amount", "500", "--json"))
	if withdrawn.Validator.Unbonding != coin.Coins(500) {
		t.Errorf("after the withdrawal, the validator is %+v", withdrawn.Validator)
	}
	due := withdrawn.Epoch + epoch.Number(n.Genesis.Params.WithdrawalEpochs)
	n.run(t, "validators").succeeds(fmt.Sprintf("500 until epoch %d closes", due))
	unbonding := fmt.Sprintf("unbonding 500 coins, paid when epoch %d closes", due)
	n.run(t, "balance", operator.Hex()).succeeds("staked 1000.5 coins " + unbonding)
	n.run(t, "status").succeeds(unbonding)
	stake("deposit", "--amount", "all").refuses(exitUsage, "nothing for the fee")
	n.await(t, func(e *epoch.Epoch) bool {
		_, votes := e.Table.Find(operator)
		return votes
	})

	stake("update", "--role", "house").succeeds("name Zoë\ufffd role house")
	stake("update", "--home", own, "--name", "Zed").succeeds("name Zed role house")
	stake("update", "--home", string(n.home(0))).refuses(exitFailure, "already runs validator")
	stake("update").refuses(exitUsage, "nothing to change")
	if want := fmt.Sprintf("500 coins are paid out when epoch %d closes", due); !strings.HasPrefix(withdrawn.Next, want) {
		t.Errorf("the withdrawal says %q", withdrawn.Next)
	}
	n.await(t, func(e *epoch.Epoch) bool { return e.Number > due })
	settled := decoded[wallet.Outcome](stake("settle", "--json"))
	n.run(t, "history", operator.Hex()).succeeds("received 500 staking beacon ->", "sent 1500 staking")
	if paid := decoded[wallet.History](n.run(t, "history", operator.Hex(), "--json")).Entries[0]; !paid.Payout || paid.Hash != settled.Hash {
		t.Errorf("after settling, the newest entry is %+v", paid)
	}
	stake("withdraw", "--amount", "all").succeeds("stake 0 coins unbonding 1000.5 coins")
	stake("withdraw", "--amount", "all").refuses(exitFailure, "no stake left")
}
