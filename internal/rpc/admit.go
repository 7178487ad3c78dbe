package rpc

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// admit checks where a request says that it is going and coming from, and sets the CORS headers.
func (s *Server) admit(response http.Header, r *http.Request) error {
	// A web page can point a name of its own at this node's address, but not an IP literal.
	host := (&url.URL{Host: r.Host}).Hostname()
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !strings.EqualFold(host, "localhost") && !listed(s.config.Hosts, host, r.Host) {
		return fmt.Errorf("the host %.*q is not allowed: use the node's IP address, or add the name to rpc_hosts in its config.toml", maxRefusalTextBytes, host)
	}
	response.Add("Vary", "Origin")
	origin := r.Header.Get("Origin")
	if origin == "" {
		return nil
	}
	own := listed([]string{"http://" + r.Host, "https://" + r.Host}, origin)
	if !own && len(s.config.Origins) > 0 && !listed(s.config.Origins, origin) {
		return fmt.Errorf("the origin %.*q is not allowed: add it to rpc_origins in the node's config.toml", maxRefusalTextBytes, origin)
	}
	response.Set("Access-Control-Allow-Origin", origin)
	return nil
}

func listed(allowed []string, names ...string) bool {
	return slices.ContainsFunc(allowed, func(a string) bool {
		return a == "*" || slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(strings.TrimSuffix(a, "/"), name) })
	})
}

func preflight(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Allow", "POST, OPTIONS")
	h.Set("Access-Control-Allow-Methods", "POST, OPTIONS")
	h.Set("Access-Control-Allow-Headers", r.Header.Get("Access-Control-Request-Headers"))
	h.Set("Access-Control-Max-Age", "600")
	w.WriteHeader(http.StatusNoContent)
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
