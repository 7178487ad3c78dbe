package client_test

import (
	"encoding/json"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const shards = 3

var (
	alice = chaintest.Account(shards, 0, 0)
	bob   = chaintest.Address(chaintest.Account(shards, 1, chaintest.Funded))
	carol = chaintest.Address(chaintest.Account(shards, 0, chaintest.Funded))
)

// node serves the proofs of a test network, and lies as it is told to.
type node struct {
	*chaintest.Network
	url string
	// lie may change an answer, which is a copy, before it is sent.
	lie func(method string, answer any)
	// behind is how many of the last blocks the node pretends not to have.
	behind int
	// drift is added to the client's clock, which otherwise shows the time of the last block.
	drift time.Duration
}

func newNode() (n *node, stop func()) {
	n = &node{Network: chaintest.New(chaintest.Genesis(4, shards))}
	n.url, stop = serve(proofs{n})
	return n, stop
}

func startNode(t testing.TB) *node {
	n, stop := newNode()
	t.Cleanup(stop)
	return n
}

func serve(api any) (url string, stop func()) {
	server := rpc.NewServer()
	if err := server.RegisterName("dbscp", api); err != nil {
		panic(err)
	}
	web := httptest.NewServer(server)
	return web.URL, web.Close
}

func (n *node) now() time.Time { return n.State.Head.Time.Clock().Add(n.drift) }

func (n *node) dial(t testing.TB, config client.Config) (*client.Client, error) {
	config.Genesis, config.Now = genesisfile.Encode(n.Genesis), n.now
	c, err := client.Dial(t.Context(), n.url, config)
	if err == nil {
		t.Cleanup(c.Close)
	}
	return c, err
}

// synced returns a client that has proved the head.
func (n *node) synced(t testing.TB, config client.Config) *client.Client {
	t.Helper()
	c, err := n.dial(t, config)
	if err == nil {
		_, err = c.Sync(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// pay makes a payment by Alice final. An empty one follows it, so that its Merkle paths have siblings.
func (n *node) pay(coins uint64, to common.Address) common.Hash {
	tx := n.Transfer(alice, to, coin.Coins(coins), []byte("rent"))
	n.Commit(tx, n.Transfer(alice, to, coin.Amount{}, nil))
	return tx.Hash
}

func (n *node) checkpoint() string {
	return client.Block{Height: uint64(n.State.Head.Height), Hash: n.State.HeadHash()}.String()
}

// proofs is a node's JSON-RPC methods.
type proofs struct{ n *node }

func answer[T any](p proofs, method string, honest *T) *hexutil.Bytes {
	copied, err := codec.Decode[T](codec.Encode(honest))
	if err != nil {
		panic(err)
	}
	if p.n.lie != nil {
		if p.n.lie(method, &copied); copied == nil {
			return nil
		}
	}
	return new(hexutil.Bytes(codec.Encode(copied)))
}

func (p proofs) GetLeaps(from epoch.Number, count int) *hexutil.Bytes {
	var leaps []*proof.Leap
	for _, f := range p.n.Finals {
		if f.Block.Opens != nil && f.Block.Epoch >= from && len(leaps) < count {
			leaps = append(leaps, f.Leap())
		}
	}
	return answer(p, "leaps", &leaps)
}

func (p proofs) GetDecided(name json.RawMessage) *hexutil.Bytes {
	var height int
	method := "decided"
	if json.Unmarshal(name, &height) != nil {
		method, height = "latest", len(p.n.Finals)-p.n.behind
	}
	if height < 1 || height > len(p.n.Finals) {
		return nil
	}
	return answer(p, method, p.n.Finals[height-1].Decided())
}

func (p proofs) GetAccountProof(address common.Address, _ epoch.Height) *hexutil.Bytes {
	id := p.n.Chain.Shards.Of(address)
	return answer(p, "account", &proof.Accounts{
		Tip: *proof.ProveTip(p.n.State, id), Witness: p.n.Trees[id].Witness([]common.Address{address}), InFlight: p.n.InFlight(id),
	})
}

func (p proofs) GetTipProof(id shard.ID, height epoch.Height) *hexutil.Bytes {
	return answer(p, "tip", proof.ProveTip(p.n.Finals[height-1].State, id))
}

func (p proofs) GetTransactionProof(hash common.Hash) *hexutil.Bytes {
	for _, f := range p.n.Finals {
		for _, b := range f.Shards {
			var leaves []common.Hash
			var gas uint64
			found := proof.Inclusion{Shard: b.Header.Shard}
			for i, tx := range b.Transactions {
				gas += tx.Gas
				if leaves = append(leaves, txchain.Leaf(tx.Hash, gas)); tx.Hash == hash {
					found.Raw, found.GasSoFar, found.Path.Index = tx.Raw, gas, uint64(i)
				}
			}
			if found.Raw != nil {
				found.Path = merkle.Prove(leaves, int(found.Path.Index))
				return answer(p, "transaction", &proof.Transaction{SubChain: proof.ProveSubChain(f.Block), Inclusion: found})
			}
		}
	}
	return nil
}

func (p proofs) GetRelayProof(hash common.Hash) *hexutil.Bytes {
	for _, f := range p.n.Finals {
		for _, b := range f.Shards {
			for _, bundle := range b.Outgoing {
				if i := slices.IndexFunc(bundle.Relays, func(r relaytx.Relay) bool { return r.Tx == hash }); i >= 0 {
					return answer(p, "relay", &proof.Relay{SubChain: proof.ProveSubChain(f.Block), Proof: *bundle.Prove(i)})
				}
			}
		}
	}
	return nil
}

// lieAbout has the node change each answer of one method, or withhold it by setting it to nil.
func lieAbout[T any](n *node, method string, change func(answer **T)) {
	n.lie = func(asked string, answer any) {
		if asked == method {
			change(answer.(**T))
		}
	}
}
