package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/rpc"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/spf13/cobra"
)

const (
	defaultRPC  = "http://127.0.0.1:8545"
	callTimeout = 30 * time.Second
	giveTheURL  = "give the URL that dbscp node logs as rpc, whose port is usually the next one"

	// A peer port speaks first, and says this.
	peerGreeting    = "\x13/multistream/"
	greetingTimeout = 500 * time.Millisecond
)

// endpoint is the --rpc flag of a command that talks to a node.
type endpoint struct{ url string }

func addEndpoint(c *cobra.Command) *endpoint {
	e := &endpoint{}
	c.Flags().StringVar(&e.url, "rpc", defaultRPC, "URL of any node")
	// net/http would print the raw bytes of a server that speaks first, beside the error that explains them.
	c.PersistentPreRun = func(*cobra.Command, []string) { log.SetOutput(io.Discard) }
	return e
}

// parseURL accepts a node's URL, or just its host and port.
func parseURL(text string) (string, error) {
	text = strings.TrimSpace(text)
	if _, err := ma.NewMultiaddr(text); err == nil {
		return "", usagef("--rpc is a multiaddr, which names a node's port for peers: %s", giveTheURL)
	}
	if !strings.Contains(text, "://") {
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
	if _, answered := errors.AsType[rpc.Error](err); err == nil || answered {
		return err
	}
	if mistake := checkPort(ctx, target); mistake != nil {
		return mistake
	}
	if cause, ok := errors.AsType[*url.Error](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("no node answers at %s (%w): start one with dbscp devnet, or give --rpc the URL that dbscp node logs", target, err)
}

// explain names the cause of a failure that may be the light client's, if that is the wrong port.
func (e *endpoint) explain(ctx context.Context, failure error) error {
	_, answered := errors.AsType[rpc.Error](failure)
	if target, err := parseURL(e.url); err == nil && !answered {
		return cmp.Or(checkPort(ctx, target), failure)
	}
	return failure
}

// checkPort returns an error if a URL that has failed names a node's peer port. The failure itself does not
// tell: it is a malformed response, a reset or a bad handshake, by the scheme and by chance.
func checkPort(ctx context.Context, target string) error {
	ctx, cancel := context.WithTimeout(ctx, greetingTimeout)
	defer cancel()
	if u, err := url.Parse(target); err == nil && greetsAsPeer(ctx, u.Host) {
		return fmt.Errorf("%s is a node's port for peers, not its HTTP port: for --rpc, %s", u.Host, giveTheURL)
	}
	return nil
}

func greetsAsPeer(ctx context.Context, address string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return false
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	greeting := make([]byte, len(peerGreeting))
	_, err = io.ReadFull(conn, greeting)
	return err == nil && string(greeting) == peerGreeting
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
