package rpc

import (
	"context"
	"encoding/json"
	"slices"

	gethrpc "github.com/ethereum/go-ethereum/rpc"
)

const (
	subscribeMethod   = "eth_subscribe"
	unsubscribeMethod = "eth_unsubscribe"
)

type subscription struct {
	id    gethrpc.ID
	heads bool // otherwise it is to logs, of which this chain has none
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
		r.Result, r.Error = k.subscribe(first)
	default:
		r.Result, r.Error = k.unsubscribe(gethrpc.ID(first))
	}
	k.write(encode(r))
}

func (k *socket) subscribe(name string) (any, *codedError) {
	switch {
	case name != "newHeads" && name != "logs":
		return nil, coded(codeNoMethod, "no %.*q subscription: there are newHeads and logs", maxRefusalTextBytes, name)
	case len(k.subscriptions) == maxSocketSubscriptions:
		return nil, coded(codeLimit, "this connection has %d subscriptions: end one first", maxSocketSubscriptions)
	case !k.server.heads.join(k.listener):
		return nil, coded(codeLimit, "this node has %d subscriptions: try again later", maxSubscriptions)
	}
	s := subscription{gethrpc.NewID(), name == "newHeads"}
	k.subscriptions = append(k.subscriptions, s)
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

// notify passes each new head on to the socket's subscriptions.
func (k *socket) notify(ctx context.Context) {
	n := notification{Version: "2.0", Method: "eth_subscription"}
	for {
		select {
		case n.Params.Result = <-k.listener.queue:
		case <-ctx.Done():
			return
		}
		k.mu.Lock()
		for _, s := range k.subscriptions {
			if n.Params.Subscription = s.id; s.heads {
				k.write(encode(&n))
			}
		}
		k.mu.Unlock()
	}
}
