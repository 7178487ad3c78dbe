// Package web serves the explorer: plain ES modules and CSS, embedded as they are written, with no build step.
// The page learns everything from the node's public JSON-RPC, so this package knows nothing of the chain.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"time"
)

//go:embed static
var static embed.FS

// script is what the document loads, as scriptName.
var script = sync.OnceValues(func() ([]byte, error) { return bundle(static, "static/js/main.js") })

const scriptName = "static/bundle.js"

// policy lets the page load its own files and call its own node. With Trusted Types required and
// none allowed, the browser refuses to parse any string as markup, whatever the scripts do.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// sections are the first parts of the paths that static/js/routes.js has pages for.
var sections = []string{"", "address", "archive", "block", "epoch", "search", "send", "tx", "validator"}

// contentTypes does not ask the machine, whose table may be wrong: a browser runs no module of another type.
var contentTypes = map[string]string{
	".css":  "text/css; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Handler answers plain GET and HEAD with the explorer, and passes the rest, upgrades included, to rpc.
func Handler(rpc http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead || strings.EqualFold(r.Header.Get("Upgrade"), "websocket") {
			rpc.ServeHTTP(w, r)
			return
		}
		serveFile(w, r)
	})
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, "/")
	if section, _, _ := strings.Cut(name, "/"); slices.Contains(sections, section) {
		name = "static/index.html"
	}
	content, err := static.ReadFile(name)
	if name == scriptName {
		if content, err = script(); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
	}
	if err != nil {
		http.Error(w, "there is no such page: the explorer is at /", http.StatusNotFound)
		return
	}
	h := w.Header()
	h.Set("Content-Type", contentTypes[path.Ext(name)])
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	// A browser asks each time whether a file has changed, so it never mixes two versions' modules.
	h.Set("Cache-Control", "no-cache")
	h.Set("ETag", fmt.Sprintf(`"%.16x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
