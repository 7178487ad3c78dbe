package rpc

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rs/cors"
)

// preflightLife is how long a browser may remember that it can call.
const preflightLife = 10 * time.Minute

// admit checks where a request says that it is going and coming from. CORS alone would not do: it only keeps
// a page from reading the answer, and does not apply to WebSockets.
func (s *Server) admit(r *http.Request) error {
	// A web page can point a name of its own at this node's address, but not an IP literal.
	host := (&url.URL{Host: r.Host}).Hostname()
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !strings.EqualFold(host, "localhost") && !listed(s.config.Hosts, host, r.Host) {
		return fmt.Errorf("the host %.*q is not allowed: use the node's IP address, or add the name to rpc_hosts in its config.toml", maxRefusalTextBytes, host)
	}
	origin := r.Header.Get("Origin")
	if own := []string{"http://" + r.Host, "https://" + r.Host}; origin != "" && !listed(own, origin) && !listed(s.config.Origins, origin) {
		return fmt.Errorf("the origin %.*q is not allowed: add it to rpc_origins in the node's config.toml", maxRefusalTextBytes, origin)
	}
	return nil
}

// browsers tells the browser of an admitted request that its page may call.
var browsers = cors.New(cors.Options{
	AllowOriginFunc: func(string) bool { return true },
	AllowedMethods:  []string{http.MethodPost},
	AllowedHeaders:  []string{"*"},
	MaxAge:          int(preflightLife / time.Second),
})

func listed(allowed []string, names ...string) bool {
	return slices.ContainsFunc(allowed, func(a string) bool {
		return a == "*" || slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(strings.TrimSuffix(a, "/"), name) })
	})
}

type clientKey struct{}

// withClient notes the IP address that a request came from.
func withClient(ctx context.Context, remote string) context.Context {
	address, _ := netip.ParseAddrPort(remote) // those with none count as one client
	return context.WithValue(ctx, clientKey{}, address.Addr())
}

func clientOf(ctx context.Context) netip.Addr {
	address, _ := ctx.Value(clientKey{}).(netip.Addr)
	return address
}
