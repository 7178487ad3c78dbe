package rpc

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"sync"
	"time"

	gethrpc "github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/api/query"
)

var errNoFilter = errors.New("filter not found") // go-ethereum's text, on which clients make a new one

// filters are what clients poll. Each is only a place in the chain, so an idle one costs nothing.
type filters struct {
	mu   sync.Mutex
	byID map[gethrpc.ID]*filter
}

type filter struct {
	client netip.Addr
	blocks bool
	feed   feed // of pending transactions; a filter with neither is for logs, of which this chain has none
	seen   epoch.Height
	polled time.Time
}

func newFilters() *filters { return &filters{byID: map[gethrpc.ID]*filter{}} }

func (f *filter) expired(now time.Time) bool { return now.Sub(f.polled) > filterLife }

func (fs *filters) add(f *filter) (gethrpc.ID, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	maps.DeleteFunc(fs.byID, func(_ gethrpc.ID, old *filter) bool { return old.expired(f.polled) })
	own := 0
	for _, old := range fs.byID {
		if old.client == f.client {
			own++
		}
	}
	switch {
	case own >= maxClientFilters:
		return "", coded(codeLimit, "this address has %d filters: uninstall one first", maxClientFilters)
	case len(fs.byID) >= maxFilters:
		return "", coded(codeLimit, "this node has %d filters: try again later", maxFilters)
	}
	id := gethrpc.NewID()
	fs.byID[id] = f
	return id, nil
}

// poll returns a filter as it was, and moves it on to a height.
func (fs *filters) poll(id gethrpc.ID, head epoch.Height, now time.Time) (filter, error) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	f := fs.byID[id]
	if f == nil || f.expired(now) {
		return filter{}, errNoFilter
	}
	was := *f
	f.seen, f.polled = max(f.seen, head), now
	return was, nil
}

func (fs *filters) remove(id gethrpc.ID) bool {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	_, found := fs.byID[id]
	delete(fs.byID, id)
	return found
}

func (a *ethAPI) NewFilter(ctx context.Context, q logQuery) (gethrpc.ID, error) {
	if err := q.check(); err != nil {
		return "", err
	}
	return a.filters.add(&filter{client: clientOf(ctx), polled: time.Now()})
}

func (a *ethAPI) NewPendingTransactionFilter(ctx context.Context, full *bool) (gethrpc.ID, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return "", err
	}
	return a.filters.add(&filter{client: clientOf(ctx), feed: transactionFeed(v, full != nil && *full), polled: time.Now()})
}

func (a *ethAPI) NewBlockFilter(ctx context.Context) (gethrpc.ID, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return "", err
	}
	return a.filters.add(&filter{client: clientOf(ctx), blocks: true, seen: v.Height(), polled: time.Now()})
}

func (a *ethAPI) GetFilterChanges(ctx context.Context, id gethrpc.ID) ([]any, error) {
	v, err := a.Query.View(ctx)
	if err != nil {
		return nil, err
	}
	f, err := a.filters.poll(id, v.Height(), time.Now())
	if err != nil {
		return nil, err
	}
	if f.feed != nil {
		return f.feed(ctx, v)
	}
	hashes := []any{}
	for h := firstOfLast(maxFilterChanges, f.seen+1, v.Height()); f.blocks && h <= v.Height(); h++ {
		if header, err := v.Header(h); err == nil {
			hashes = append(hashes, header.Hash())
		} else if !errors.Is(err, query.ErrFilling) {
			return nil, err
		}
	}
	return hashes, nil
}

func (a *ethAPI) GetFilterLogs(id gethrpc.ID) ([]struct{}, error) {
	if f, err := a.filters.poll(id, 0, time.Now()); err != nil || f.blocks || f.feed != nil {
		return nil, errNoFilter
	}
	return noLogs, nil
}

func (a *ethAPI) UninstallFilter(id gethrpc.ID) bool { return a.filters.remove(id) }
