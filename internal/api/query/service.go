package query

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/txchain"
)

// The reasons why there is no answer.
var (
	ErrUnavailable = errors.New("no storer answered")
	ErrTooOld      = errors.New("historical state is not available")
	ErrNoBlock     = errors.New("header not found") // go-ethereum's text, which clients match
	ErrFilling     = errors.New("this node is still filling in its history")
	ErrDisputed    = errors.New("the storers disagree")
)

// Service is one node's side of the questions, both asking and answering. It is safe for concurrent use.
type Service struct {
	loop     *loop.Loop
	ask      func(context.Context, link.Peer, []byte) ([]byte, error)
	penalise func(link.Peer, error)

	reading, recovering *semaphore.Weighted
	recoverers          int

	demoted  *lru.Cache[link.Peer, time.Time]
	txBlocks *lru.Cache[common.Hash, *TxBlock] // by the hash of the hash block
	tips     *lru.Cache[common.Hash, []Tip]    // likewise
	receipts *lru.Cache[common.Hash, *Final]
	refusals *lru.Cache[epoch.Number, map[common.Hash]string]
	known    *lru.Cache[common.Hash, known]
	nonces   *lru.Cache[senderNonce, common.Hash] // of submitted transactions

	arrivals arrivals
	archived *archived
	censuses censuses
}

// New returns the service of the node on a loop. ask sends a question to another node's [Service.Answer].
func New(l *loop.Loop, ask func(context.Context, link.Peer, []byte) ([]byte, error), penalise func(link.Peer, error)) *Service {
	recoverers := max(1, runtime.GOMAXPROCS(0)/2) // the other cores are consensus's
	return &Service{
		loop: l, ask: ask, penalise: penalise,
		reading: semaphore.NewWeighted(maxReading), recovering: semaphore.NewWeighted(int64(recoverers)), recoverers: recoverers,
		demoted:  lru.NewCache[link.Peer, time.Time](maxDemoted),
		txBlocks: lru.NewCache[common.Hash, *TxBlock](cachedTxBlocks),
		receipts: lru.NewCache[common.Hash, *Final](cachedReceipts),
		tips:     lru.NewCache[common.Hash, []Tip](cachedTips),
		refusals: lru.NewCache[epoch.Number, map[common.Hash]string](cachedRefusalEpochs),
		known:    lru.NewCache[common.Hash, known](cachedSubmitted),
		nonces:   lru.NewCache[senderNonce, common.Hash](cachedSubmitted),
		archived: newArchived(),
	}
}

// View is the chain as of the node's head at one moment. All that it returns is final by that head.
type View struct {
	State *hashchain.State
	Store *store.Store

	s *Service
}

// View returns the chain as of now. No later view has a lower head.
func (s *Service) View(ctx context.Context) (*View, error) {
	v := &View{s: s}
	if err := s.loop.Do(ctx, func(e *engine.Engine) { v.State, v.Store = e.State(), e.Store() }); err != nil {
		return nil, err
	}
	return v, nil
}

// ViewAbove waits for the head to pass a height.
func (s *Service) ViewAbove(ctx context.Context, h epoch.Height) (*View, error) {
	for {
		moved := s.loop.Moved()
		v, err := s.View(ctx)
		if err != nil || v.Height() > h {
			return v, err
		}
		select {
		case <-moved:
		case <-s.loop.Stopped():
			return nil, loop.ErrStopped
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Height returns the height of the head.
func (v *View) Height() epoch.Height { return v.State.Head.Height }

func (v *View) chain() *hashchain.Chain { return v.State.Chain() }

// rulesIn returns what the transactions of an epoch's blocks are judged by.
func (v *View) rulesIn(e epoch.Number) transfer.Rules { return txchain.Rules(&v.chain().In(e).Params) }

// pendingRules have no base fee, since a storer that is ahead of the view may be under another.
func (v *View) pendingRules() transfer.Rules { return transfer.Rules{ChainID: v.chain().ChainID} }

// Block returns a beacon block, or [ErrNoBlock] above the head, or [ErrFilling] below the tail.
func (v *View) Block(h epoch.Height) (*hashchain.Block, error) {
	if h > v.Height() {
		return nil, ErrNoBlock
	}
	b, err := v.Store.Block(h)
	if errors.Is(err, disk.ErrNotFound) {
		return nil, fmt.Errorf("%w, and lacks block %d: try again later, or ask another node", ErrFilling, h)
	}
	return b, err
}

// BlockByHash returns a beacon block, or [ErrNoBlock], or [ErrFilling] if it may be below the tail.
func (v *View) BlockByHash(hash common.Hash) (*hashchain.Block, error) {
	tail, err := v.Store.Tail() // first, as it may fall meanwhile
	if err != nil {
		return nil, err
	}
	b, err := v.Store.BlockByHash(hash)
	if errors.Is(err, disk.ErrNotFound) && tail > 0 {
		return nil, fmt.Errorf("%w, and lacks the blocks below %d: try again later, or ask another node", ErrFilling, tail)
	}
	if errors.Is(err, disk.ErrNotFound) || err == nil && b.Height > v.Height() {
		return nil, ErrNoBlock
	}
	return b, err
}

// Header is [View.Block] for a header alone.
func (v *View) Header(h epoch.Height) (*hashchain.Header, error) {
	if h == v.Height() {
		return v.State.Head, nil
	}
	b, err := v.Block(h)
	if err != nil {
		return nil, err
	}
	return &b.Header, nil
}
