//go:build linux

package e2e

import (
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

// The checks of a network with an archive.

// shelf is a shard in the result of dbscp_getArchive.
type shelf struct {
	Height, Sealed, Past, Segments uint64
	Slots, Missing                 int
	Margin                         *int
}

type archiveStatus struct{ Shards []shelf }

func (p *process) shelves() []shelf {
	p.t.Helper()
	return ask[archiveStatus](p, "dbscp_getArchive").Shards
}

func (p *process) awaitShelves(what string, holds func(id int, s shelf) bool) (shelves []shelf) {
	p.t.Helper()
	defer func() {
		if p.t.Failed() {
			p.t.Logf("%v: the archive is %+v", p, shelves)
		}
	}()
	p.await(what, func() bool {
		shelves = p.shelves()
		for id, s := range shelves {
			if !holds(id, s) {
				return false
			}
		}
		return true
	})
	return shelves
}

// awaitSealed waits until what is final now is sealed, and the running nodes have their pieces of it.
func (n *network) awaitSealed() {
	n.t.Helper()
	nodes := n.running()
	then := nodes[0].shelves()
	for _, p := range nodes {
		p.awaitShelves("its pieces of all that was final", func(id int, s shelf) bool { return s.Sealed >= then[id].Height && s.Missing == 0 })
	}
}

// awaitWholeArchive waits until the keepers show every piece.
func (p *process) awaitWholeArchive() {
	p.t.Helper()
	p.await("every piece to be shown", func() bool {
		shelves := dbscpJSON[archiveStatus](p.t, "archive", "status", "--check", "--rpc", p.url).Shards
		return !slices.ContainsFunc(shelves, func(s shelf) bool {
			return s.Segments > 0 && (s.Margin == nil || *s.Margin < archive.Slots-archive.Needed)
		})
	})
}

// pieceFiles returns the contents of the node's archive folder, by path.
func (p *process) pieceFiles() map[string][]byte {
	paths, err := filepath.Glob(p.home.Path("archive", "*"))
	must(p.t, err)
	files := map[string][]byte{}
	for _, path := range paths {
		if data, err := os.ReadFile(path); err == nil { // it may just have been handed over
			files[path] = data
		}
	}
	return files
}

// initFragile writes eight validators' homes. The first two are each the only lasting storer of a shard, in which one of the
// load's senders lives, and those two shards have drawn storers. Every node prunes.
func initFragile(t *testing.T) (n *network, fragile [2]shard.ID) {
	const shards = 5
	n = initNetworkOf(t, t.TempDir(), 8, func(p *hashchain.Params) { p.Term = 3 }, "--shards", shards, "--min-storers", 1)
	var order []shard.ID
	for i := range senders {
		order = append(order, shard.Count(shards).Of(preset.DevAddress(i)))
	}
	var homes []shard.ID
	for _, id := range append(order, 0, 1, 2, 3) {
		if !slices.Contains(homes, id) {
			homes = append(homes, id)
		}
	}
	for i, home := range []int{0, 1, 2, 2, 2, 3, 3, 3} {
		n.genesis.Validators[i].Address = chaintest.Address(chaintest.Account(shards, homes[home], i))
	}
	n.writeGenesis()
	return n, [2]shard.ID(homes)
}

// storers returns the running nodes that say that they store a shard.
func (n *network) storers(id shard.ID) []*process {
	return slices.DeleteFunc(n.running(), func(p *process) bool { return !slices.Contains(p.now().Stores, int(id)) })
}

// checkHistories checks that a node lists each account's transfers, all of them and each once, newest first.
func (l *load) checkHistories(p *process) {
	t := l.n.t
	t.Helper()
	type page struct {
		Entries []struct{ Hash common.Hash }
		Next    *string
	}
	for account := range l.balances {
		var want, got []common.Hash
		for _, pay := range l.payments {
			if pay.from == account || *pay.tx.To() == account {
				want = append(want, pay.tx.Hash())
			}
		}
		for options := (map[string]any{"limit": 100}); ; {
			next := ask[page](p, "dbscp_getHistory", account, options)
			for _, entry := range next.Entries {
				got = append(got, entry.Hash)
			}
			if options["cursor"] = next.Next; next.Next == nil {
				break
			}
		}
		slices.SortFunc(got, common.Hash.Cmp)
		if slices.SortFunc(want, common.Hash.Cmp); !slices.Equal(got, want) {
			t.Fatalf("%v lists %d transfers of %v, which has had %d", p, len(got), account, len(want))
		}
	}
}

// checkPastBalance checks the first sender's balance after the block of its first transfer.
func (l *load) checkPastBalance(p *process, sender int) {
	t := l.n.t
	t.Helper()
	block, want := l.payments[sender].final(t).BlockNumber, l.n.genesis.Accounts[sender].Balance.Big()
	for _, pay := range l.payments {
		if pay.from == preset.DevAddress(sender) && pay.final(t).BlockNumber <= block {
			want.Sub(want, pay.tx.Cost())
		}
	}
	got, _ := new(big.Int).SetString(ask[string](p, "eth_getBalance", preset.DevAddress(sender), block), 0)
	if got.Cmp(want) != 0 {
		t.Errorf("%v says that sender %d had %v wei after block %d, and it had %v", p, sender, got, block, want)
	}
}

// checkAll is [load.settle], with the histories and old balances as the last running node gives them.
func (l *load) checkAll() {
	l.n.t.Helper()
	l.settle()
	nodes := l.n.running()
	l.checkHistories(nodes[len(nodes)-1])
	for sender := range senders {
		l.checkPastBalance(nodes[len(nodes)-1], sender)
	}
}

// destroy kills nodes at one moment, and deletes their homes.
func (n *network) destroy(nodes ...*process) {
	killAll(nodes...)
	for _, p := range nodes {
		must(n.t, os.RemoveAll(string(p.home)))
	}
	n.nodes = slices.DeleteFunc(n.nodes, func(p *process) bool { return slices.Contains(nodes, p) })
	n.t.Log(fmt.Sprint("destroyed ", nodes))
}
