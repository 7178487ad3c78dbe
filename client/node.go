package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
)

const (
	maxResponseBytes = 32 << 20
	callTimeout      = time.Minute
	// maxBatch is the most leaps or headers asked for at once.
	maxBatch = 64
	// memberBytes is more than one validator adds to a leap in hexadecimal, with its entry in the
	// table, its draw and the longest key proof.
	memberBytes = 4 << 10
)

// node fetches what the client then checks. Nothing that it returns is trusted.
type node struct {
	rpc       *rpc.Client
	transport *http.Transport
}

func dial(ctx context.Context, target string) (*node, error) {
	if u, err := url.Parse(target); err != nil || !slices.Contains([]string{"http", "https", "ws", "wss"}, u.Scheme) {
		return nil, fmt.Errorf("%.200q is not a node's URL, such as http://127.0.0.1:8545", target)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: callTimeout}
	web := &http.Client{
		Transport: bounded{transport},
		// A node does not get to say where the wallet's requests go.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	client, err := rpc.DialOptions(ctx, target, rpc.WithHTTPClient(web), rpc.WithWebsocketMessageSizeLimit(maxResponseBytes))
	if err != nil {
		return nil, unanswered(err)
	}
	return &node{client, transport}, nil
}

func (n *node) close() {
	n.rpc.Close()
	n.transport.CloseIdleConnections()
}

// bounded limits each response, after any decompression.
type bounded struct{ http.RoundTripper }

func (b bounded) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.RoundTripper.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxResponseBytes)
	}
	return response, err
}

// batchFor returns how many leaps or headers of a table's size fit a response.
func batchFor(table epoch.Table) int {
	return min(max(maxResponseBytes/(memberBytes*(len(table)+1)), 1), maxBatch)
}

// find calls a method that returns a T as RLP in hexadecimal. It returns nil for null.
func find[T any](ctx context.Context, n *node, method string, args ...any) (*T, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var data *hexutil.Bytes
	if err := n.rpc.CallContext(ctx, &data, method, args...); err != nil {
		return nil, unanswered(fmt.Errorf("%s: %w", method, err))
	}
	if data == nil {
		return nil, nil
	}
	return decode[T](method, *data)
}

// fetch is [find] for what the node must have.
func fetch[T any](ctx context.Context, n *node, method string, args ...any) (*T, error) {
	v, err := find[T](ctx, n, method, args...)
	if err == nil && v == nil {
		return nil, withheld(method, args)
	}
	return v, err
}

// fetchEach is [fetch] for one argument after another, in one request.
func fetchEach[T, A any](ctx context.Context, n *node, method string, args []A) ([]*T, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	calls, results := make([]rpc.BatchElem, len(args)), make([]*hexutil.Bytes, len(args))
	for i, arg := range args {
		calls[i] = rpc.BatchElem{Method: method, Args: []any{arg}, Result: &results[i]}
	}
	err := n.rpc.BatchCallContext(ctx, calls)
	for i := 0; err == nil && i < len(calls); i++ {
		err = calls[i].Error
	}
	if err != nil {
		return nil, unanswered(fmt.Errorf("%s: %w", method, err))
	}
	values := make([]*T, len(args))
	for i, data := range results {
		if data == nil {
			return nil, withheld(method, calls[i].Args)
		}
		if values[i], err = decode[T](method, *data); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func decode[T any](method string, data []byte) (*T, error) {
	v, err := codec.Decode[T](data)
	if err != nil {
		return nil, invalid("%s: %w", method, err)
	}
	return v, nil
}

func withheld(method string, args []any) error {
	return fmt.Errorf("the node has nothing for %s%v: ask another node", method, args)
}

func unanswered(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return invalid("it is larger than the limit of %d bytes", maxResponseBytes)
	}
	return shortened{err}
}

// shortened is an error whose text a node may have chosen.
type shortened struct{ error }

func (s shortened) Error() string { return fmt.Sprintf("asking the node: %.500s", s.error) }

func (s shortened) Unwrap() error { return s.error }
