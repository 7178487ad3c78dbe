package rpc

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	gethrpc "github.com/ethereum/go-ethereum/rpc"
)

const (
	subscribeMethod   = "eth_subscribe"
	unsubscribeMethod = "eth_unsubscribe"
)

type subscription struct {
	id    gethrpc.ID
	heads bool
	feed  feed // one with neither is to logs, of which this chain has none
}

func (k *socket) changeSubscriptions(c *call) {
	k.mu.Lock()
	defer k.mu.Unlock()
	r := response{Version: "2.0", ID: c.ID}
	var params []json.RawMessage
	var first string
	switch {
	case json.Unmarshal(c.Params, &params) != nil || len(params) == 0 || json.Unmarshal(params[0], &first) != nil:
		r.Error = coded(codeInvalidParams, "the first argument must be a subscription's name, or to end one its id")
	case c.Method == subscribeMethod:
		r.Result, r.Error = k.subscribe(first, append(params, nil)[1])
	default:
		r.Result, r.Error = k.unsubscribe(gethrpc.ID(first))
	}
	k.write(encode(r))
}

func (k *socket) subscribe(name string, argument json.RawMessage) (any, *codedError) {
	feed, refusal := k.server.config.newFeed(k.server.ctx, name, argument)
	switch {
	case refusal != nil:
		return nil, refusal
	case len(k.subscriptions) == maxSocketSubscriptions:
		return nil, coded(codeLimit, "this connection has %d subscriptions: end one first", maxSocketSubscriptions)
	case !k.server.heads.join(k.listener):
		return nil, coded(codeLimit, "this node has %d subscriptions: try again later", maxSubscriptions)
	}
	s := subscription{gethrpc.NewID(), name == "newHeads", feed}
	k.subscriptions = append(k.subscriptions, s)
	signal(k.listener.stirred)
	return s.id, nil
}

func (k *socket) unsubscribe(id gethrpc.ID) (any, *codedError) {
	i := slices.IndexFunc(k.subscriptions, func(s subscription) bool { return s.id == id })
	if i < 0 {
		return nil, coded(codeServer, "subscription not found")
	}
	k.subscriptions = slices.Delete(k.subscriptions, i, i+1)
	k.server.heads.leave(k.listener, 1)
	return true, nil
}

type notification struct {
	Version string `json:"jsonrpc"`
	Method  string `json:"method"`
	Params  struct {
		Subscription gethrpc.ID      `json:"subscription"`
		Result       json.RawMessage `json:"result"`
	} `json:"params"`
}

// notify passes each new head on to the socket's subscriptions. Feeds may have to ask other nodes,
// so they are read apart, and hold up no head.
func (k *socket) notify(ctx context.Context) {
	var feeding sync.WaitGroup
	defer feeding.Wait()
	feeding.Go(func() { k.readFeeds(ctx) })
	for {
		select {
		case head := <-k.listener.queue:
			k.tell(head, func(s subscription) bool { return s.heads })
		case <-ctx.Done():
			return
		}
		signal(k.listener.stirred)
	}
}

func (k *socket) tell(result json.RawMessage, wants func(subscription) bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	n := notification{Version: "2.0", Method: "eth_subscription"}
	for _, s := range k.subscriptions {
		if n.Params.Subscription, n.Params.Result = s.id, result; wants(s) {
			k.write(encode(&n))
		}
	}
}

// readFeeds reads the socket's feeds after each head, and after each transaction that the node accepts.
func (k *socket) readFeeds(ctx context.Context) {
	service := k.server.config.Query
	for {
		k.mu.Lock()
		fed := slices.DeleteFunc(slices.Clone(k.subscriptions), func(s subscription) bool { return s.feed == nil })
		k.mu.Unlock()
		var arrived <-chan struct{}
		if len(fed) > 0 {
			arrived = service.Arrived()
			v, err := service.View(ctx)
			if err != nil {
				return
			}
			for _, s := range fed {
				news, _ := s.feed(ctx, v) // the storers may be back by the next head
				for _, result := range news {
					k.tell(encode(result), func(other subscription) bool { return other.id == s.id })
				}
			}
		}
		select {
		case <-arrived:
		case <-k.listener.stirred:
		case <-ctx.Done():
			return
		}
	}
}
