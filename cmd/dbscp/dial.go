package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/rpc"
	"github.com/spf13/cobra"
)

const (
	defaultRPC  = "http://127.0.0.1:8545"
	callTimeout = 30 * time.Second
)

// endpoint is the --rpc flag of a command that talks to a node.
type endpoint struct{ url string }

func addEndpoint(c *cobra.Command) *endpoint {
	e := &endpoint{}
	c.Flags().StringVar(&e.url, "rpc", defaultRPC, "URL of any node")
	return e
}

// parseURL accepts a node's URL, or just its host and port.
func parseURL(text string) (string, error) {
	if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
		text = "http://" + text
	}
	if u, err := url.Parse(text); err != nil || u.Hostname() == "" || !slices.Contains([]string{"http", "https", "ws", "wss"}, u.Scheme) {
		return "", usagef("--rpc is %.200q: it must be a URL such as %s", text, defaultRPC)
	}
	return text, nil
}

// call makes one JSON-RPC call.
func (e *endpoint) call(ctx context.Context, result any, method string, args ...any) error {
	target, err := parseURL(e.url)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	client, err := rpc.DialContext(ctx, target)
	if err == nil {
		defer client.Close()
		err = client.CallContext(ctx, result, method, args...)
	}
	if _, answered := errors.AsType[rpc.Error](err); err != nil && !answered {
		if cause, ok := errors.AsType[*url.Error](err); ok {
			err = cause.Err
		}
		return fmt.Errorf("no node answers at %s (%w): start one with dbscp devnet, or give --rpc the URL that dbscp node logs", target, err)
	}
	return err
}

// show prints the result of one call: as it came under --json, and otherwise by way of a T.
func show[T any](c *cobra.Command, node *endpoint, method string, text func(table, *T)) error {
	var raw json.RawMessage
	if err := node.call(c.Context(), &raw, method); err != nil {
		return err
	}
	value := new(T)
	if err := json.Unmarshal(raw, value); err != nil {
		return fmt.Errorf("%s is not a dbscp node: %w", node.url, err)
	}
	return result(c, raw, func(t table) { text(t, value) })
}
