package syncbench

import (
	"log/slog"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

const (
	validators = 4
	servers    = 2
)

var payer = chaintest.Account(2, 0, 0)

// chain has one creation shard, and is written to a full node's home as it is made.
type chain struct {
	*chaintest.Network
	b       *testing.B
	random  *rand.ChaCha8
	home    home.Home
	storage *home.Storage
	store   *store.Store
	saved   int // of the final blocks
}

func newChain(b *testing.B) *chain {
	c := &chain{Network: chaintest.New(chaintest.On(2, chaintest.Genesis(validators, 2))), b: b, random: rand.NewChaCha8([32]byte{})}
	c.home = c.newHome()
	c.storage = must(c.home.Open(b.Context(), slog.Default()))
	c.store = must(store.Open(c.storage.Chains, c.Chain, c.Genesis))
	return c
}

func (c *chain) newHome() home.Home {
	h := home.Home(c.b.TempDir())
	must(h.MakeKeys())
	check(h.Configure(c.Genesis, home.Defaults(home.DefaultBasePort)))
	return h
}

func (c *chain) freshAddress() (address common.Address) {
	must(c.random.Read(address[:]))
	return address
}

func (c *chain) pay(to common.Address) *transfer.Tx {
	return c.Transfer(payer, to, coin.Wei(1), nil)
}

// save stores the blocks that have become final since it last did.
func (c *chain) save() {
	for _, f := range c.Finals[c.saved:] {
		check(c.store.Append(f.Transition, f.Decision, []store.Keys{{Epoch: f.Block.Epoch, Reveals: f.Keys}}))
		for _, b := range f.Shards {
			head := &store.ShardHead{Height: b.Header.Height, Final: f.Block.Height, Cursor: b.Header.Credit.Cursor, StateRoot: b.Header.StateRoot}
			check(c.store.AppendTxBlock(b.Header, head, b.Result))
		}
		f.Shards = nil
	}
	c.saved = len(c.Finals)
}

func (c *chain) finish() {
	c.save()
	check(c.storage.Close())
}

// reach orders a node to get to the end of the chain.
func (c *chain) reach(h home.Home, settings map[string]string) *order {
	return &order{h, settings, c.State.Head.Height, c.Trees[0].Root()}
}

// join measures new nodes that sync the finished chain from some others.
func (c *chain) join(sync string) (runs []cost) {
	var peers []string
	for range servers {
		h := c.newHome()
		check(os.CopyFS(h.Path(home.ChainsDir), os.DirFS(c.home.Path(home.ChainsDir))))
		server := start(h, nil)
		c.b.Cleanup(func() { check(server.Close()) })
		peers = append(peers, server.Addr())
	}
	for c.b.Loop() {
		runs = append(runs, c.reach(c.newHome(), map[string]string{"sync": sync, "peers": strings.Join(peers, ",")}).measure(c.b))
	}
	return runs
}
