//go:build linux

package e2e

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

var grownTo = flag.Int("validators", 10, "the size to which a network of four founders grows")

func TestTheArchiveFollowsTheStakeAsANetworkGrowsIsCutAndLosesItsFounders(t *testing.T) {
	beginLong(t)
	n := initNetworkOf(t, t.TempDir(), validators, func(p *hashchain.Params) {
		p.Term = 3
		for slower := *grownTo / 10; slower > 1; slower /= 2 {
			p.EpochTime, p.Heartbeat, p.Lambda, p.RoundTime = 2*p.EpochTime, 2*p.Heartbeat, 2*p.Lambda, 2*p.RoundTime
		}
	}, "--shards", 3, "--min-storers", 2)
	founders, first := slices.Clone(n.nodes), n.nodes[0]
	for i := range *grownTo - validators {
		n.genesis.Accounts = append(n.genesis.Accounts, hashchain.GenesisAccount{Address: chaintest.Address(chaintest.Operator(i)), Balance: preset.Stake.Plus(preset.Stake)})
	}
	n.writeGenesis()
	n.start()
	l := startLoad(n)
	l.awaitReceipts()
	l.awaitReceipts()
	l.finish()
	n.awaitSealed()

	var staking [][]any
	for i := range *grownTo - validators {
		p := n.join(first)
		p.start()
		staking = append(staking, append(p.operate(i), "stake", "create", "--home", p.home, "--amount", preset.Stake.InCoins(), "--rpc", first.url))
	}
	n.together(staking)
	for _, p := range n.nodes {
		p.awaitStatus("a seat", func(s status) bool { return s.Votes })
	}
	n.awaitEvenSlots()
	first.awaitWholeArchive()

	// Under a third of the stake is away for two terms. Those who were drawn in its place have had to rebuild its pieces.
	cut := n.nodes[len(n.nodes)-3*len(n.nodes)/10:]
	killAll(cut...)
	first.passEpochs(2 * n.genesis.Params.Term)
	l.check()
	n.start()
	for _, p := range cut {
		p.awaitStatus("its seat back", func(s status) bool { return s.Votes })
	}
	first.awaitWholeArchive()

	last := n.nodes[len(n.nodes)-1]
	staking = nil
	for i, p := range founders {
		staking = append(staking, []any{
			"stake", "withdraw", "--amount", n.genesis.Validators[i].Stake.InCoins(), "--rpc", last.url,
			"--keystore", p.home.Path(home.KeysDir, "operator.json"), "--password-file", p.home.Path(home.KeysDir, "operator.password"),
		})
	}
	n.together(staking)
	for i, p := range founders {
		last.await(fmt.Sprint(p, " to be paid and gone"), func() bool { return last.validator(n.genesis.Validators[i].Address).Status == "" })
	}
	n.destroy(founders...)
	last.awaitWholeArchive()
	l.checkAll()
}

// operate gives a joiner a funded operator, and returns the flags that sign with it.
func (p *process) operate(i int) []any {
	keystore, password := p.home.Path(home.KeysDir, "operator.json"), p.home.Path(home.KeysDir, "operator.password")
	_, err := wallet.Store(keystore, chaintest.Operator(i), "password", true)
	must(p.t, err)
	must(p.t, os.WriteFile(password, []byte("password"), 0o600))
	return []any{"--keystore", keystore, "--password-file", password}
}

// together runs commands at once, each of which must succeed.
func (n *network) together(commands [][]any) {
	n.t.Helper()
	outcomes := make([]outcome, len(commands))
	var running sync.WaitGroup
	for i, args := range commands {
		running.Go(func() { outcomes[i] = attempt(n.t, args...) })
	}
	running.Wait()
	for i, o := range outcomes {
		if o.exit != 0 {
			n.t.Fatalf("dbscp %v: %+v", commands[i], o)
		}
	}
}

// awaitEvenSlots waits until the founders together keep their share of the slots, give or take four standard deviations of a fair draw.
func (n *network) awaitEvenSlots() {
	n.t.Helper()
	slots, share := float64(archive.Slots*n.genesis.Params.Shards.Creation()), float64(validators)/float64(len(n.nodes))
	var each []int
	await(n.t, "the slots to follow the stake", func() bool {
		each = make([]int, len(n.nodes))
		founders := 0
		for i, p := range n.nodes {
			for _, s := range p.shelves() {
				if each[i] += s.Slots; i < validators {
					founders += s.Slots
				}
			}
		}
		return math.Abs(float64(founders)-slots*share) < 4*math.Sqrt(slots*share*(1-share)) && !slices.Contains(each, 0)
	})
	n.t.Logf("the validators keep %v slots", each)
}
