package web_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/api/web"
)

// ask makes a request of the handler, behind which the RPC is a teapot.
func ask(method, path string, header ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	web.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })).ServeHTTP(w, r)
	return w
}

func TestOnlyPlainGetAndHeadReachTheExplorer(t *testing.T) {
	for _, c := range []struct {
		method, upgrade string
		want            int
	}{
		{"GET", "", http.StatusOK},
		{"HEAD", "", http.StatusOK},
		{"GET", "h2c", http.StatusOK},
		{"GET", "WebSocket", http.StatusTeapot},
		{"POST", "", http.StatusTeapot},
		{"OPTIONS", "", http.StatusTeapot},
	} {
		if got := ask(c.method, "/", "Upgrade", c.upgrade).Code; got != c.want {
			t.Errorf("%s with upgrade %q: status %d, want %d", c.method, c.upgrade, got, c.want)
		}
	}
}

func TestEveryPagesLinkGetsTheDocumentUnderAStrictPolicy(t *testing.T) {
	for _, path := range []string{"/", "/tx/0x12", "/address/0x12", "/block/1/shard/0", "/epoch", "/validator/0x12", "/send", "/search?q=1"} {
		w := ask("GET", path)
		if !strings.HasPrefix(w.Body.String(), "<!doctype html>") {
			t.Errorf("%s: status %d, and no document", path, w.Code)
		}
		if policy := w.Header().Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s has the policy %q", path, policy)
		}
	}
}

func TestEveryStaticFileHasATypeAndIsSentOnlyWhenItHasChanged(t *testing.T) {
	if err := fs.WalkDir(os.DirFS("."), "static", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		w := ask("GET", "/"+path)
		if w.Body.String() != string(must(os.ReadFile(path))) || w.Header().Get("Content-Type") == "" {
			t.Errorf("%s: status %d, type %q", path, w.Code, w.Header().Get("Content-Type"))
		}
		if got := ask("GET", "/"+path, "If-None-Match", w.Header().Get("ETag")).Code; got != http.StatusNotModified {
			t.Errorf("%s again: status %d", path, got)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestTheModulesMakeOneScript(t *testing.T) {
	if w := ask("GET", "/static/bundle.js"); w.Code != http.StatusOK || !strings.HasPrefix(w.Header().Get("Content-Type"), "text/javascript") {
		t.Errorf("status %d: %.200s", w.Code, w.Body)
	}
}

func TestNothingElseIsServed(t *testing.T) {
	for _, path := range []string{"/package.json", "/web.go", "/static", "/static/js/", "/static/../web.go", "/static/none.js"} {
		if got := ask("GET", path).Code; got != http.StatusNotFound {
			t.Errorf("%s: status %d", path, got)
		}
	}
}
