package client

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
)

// Errors wrap these, for [errors.Is]. A network that has adopted a protocol which this package lacks
// gives a [*hashchain.UnknownProtocol].
var (
	// ErrInvalid means that the node lied, or is of another network. Ask another.
	ErrInvalid = errors.New("the node's answer fails its proof")
	// ErrStale means that the node's head is too far from the time, or below one already proved.
	ErrStale = errors.New("the node's head is not fresh")
	// ErrExpired means that the checkpoint, or the last head proved, is too old to be backed by stake.
	ErrExpired = errors.New("the root of trust has expired")
	// ErrNotFound means that the node offers no proof of a transaction. That proves nothing.
	ErrNotFound = errors.New("the node has no proof that the transaction is final")
)

// Config says what a client trusts. Only Genesis is required.
type Config struct {
	// Genesis is the contents of the network's genesis.json.
	Genesis []byte
	// Checkpoint is a recent block as HEIGHT:HASH, from a source that you trust.
	Checkpoint string
	// State is what [Client.Save] returned. Given a checkpoint too, the client starts from the later
	// of the two, and an earlier checkpoint must be on the state's chain.
	State []byte
	// AcceptExpired lets the client go on from a root of trust of any age.
	AcceptExpired bool
	// Now tells the time. If it is nil, the client uses [time.Now].
	Now func() time.Time
}

// Client checks the answers of one node. It is safe for concurrent use.
type Client struct {
	node          *node
	chain         *hashchain.Chain // as of genesis, for what no upgrade changes
	supply        uint64           // in whole coins
	now           func() time.Time
	acceptExpired bool

	root    atomic.Pointer[root]
	syncing chan struct{} // a lock on moving the root, which a context can stop waiting for
}

// Dial returns a client of the node at an http, https, ws or wss URL. Over HTTP and with no
// checkpoint it asks nothing yet, so a node that is away shows at the first question.
func Dial(ctx context.Context, url string, config Config) (*Client, error) {
	if config.Genesis == nil {
		return nil, errors.New("there is nothing to trust: set Config.Genesis to the contents of the network's genesis.json")
	}
	g, err := genesisfile.Parse(config.Genesis)
	if err != nil {
		return nil, fmt.Errorf("the genesis file: %w", err)
	}
	c := &Client{
		chain: hashchain.NewChain(g, sig.Real), now: config.Now, acceptExpired: config.AcceptExpired,
		syncing: make(chan struct{}, 1),
	}
	if c.now == nil {
		c.now = time.Now
	}
	supply, _ := g.Supply() // both are in range in a genesis that has been checked
	c.supply, _ = supply.WholeCoins()

	first := c.chain.Start(g)
	genesis := opening(first.Head, first.Current, c.chain)
	r := genesis
	if config.State != nil {
		if r, err = c.load(config.State); err != nil {
			return nil, err
		}
	}
	checkpoint, err := parseCheckpoint(config.Checkpoint)
	if err != nil {
		return nil, err
	}
	if c.node, err = dial(ctx, url); err != nil {
		return nil, err
	}
	if checkpoint != nil {
		if r, err = c.adopt(ctx, *checkpoint, r, genesis); err != nil {
			c.Close()
			return nil, fmt.Errorf("checkpoint %s: %w", config.Checkpoint, err)
		}
	}
	c.root.Store(r)
	return c, nil
}

// Close ends the connection to the node.
func (c *Client) Close() { c.node.close() }

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrInvalid, fmt.Errorf(format, args...))
}
