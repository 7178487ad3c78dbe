package genesisfile

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func sample() (*hashchain.Genesis, string) {
	g := chaintest.Genesis(4, 3)
	g.Validators[0].Name = "Zoë"
	return g, string(Encode(g))
}

func saved(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "genesis.json")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheHashDoesNotDependOnHowTheFileWasSaved(t *testing.T) {
	g, text := sample()
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	var compact bytes.Buffer
	var keys map[string]json.RawMessage
	if json.Compact(&compact, []byte(text)) != nil || json.Unmarshal([]byte(text), &keys) != nil {
		t.Fatal("the file is not JSON")
	}
	sorted, _ := json.Marshal(keys)
	for name, variant := range map[string]string{
		"as written": text, "CRLF": windows, "byte-order mark": "\ufeff" + windows, "UTF-16": utf16,
		"one line": compact.String(), "sorted keys": string(sorted), "decomposed accent": strings.Replace(text, "ë", "e\u0308", 1),
	} {
		if got, err := Read(saved(t, variant)); err != nil || got.Hash() != g.Hash() {
			t.Errorf("%s: %v, or another hash", name, err)
		}
	}
}

func TestAWrongValueNamesItsKeyAndWhatIsAllowed(t *testing.T) {
	_, text := sample()
	for _, c := range []struct{ old, new, want string }{
		{`"shards": 3`, `"shards": 1`, "shards is 1: it must be from 2 to 256"},
		{`"shards": 3`, `"shards": "3"`, "params.shards: it must be a whole number"},
		{`"shards"`, `"shard"`, `did you mean "shards"?`},
		{`"epoch_time": "`, `"epoch_time": "soon`, "params.epoch_time: \"soon"},
		{`"pool": "`, `"pool": "1.5`, "pool: \"1.5"},
		{`"format": 1`, `"format": 3, "novelty": 1`, "install a newer dbscp"},
		{`"format": 1`, `"addition": 1, "format": 3`, "install a newer dbscp"},
		{`"format": 1`, `"format": 0`, "format is 0: it must be 1"},
		{"ë", "\xeb", "save the file as UTF-8"},
	} {
		path := saved(t, strings.Replace(text, c.old, c.new, 1))
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), path) {
			t.Errorf("with %q: got %v, want %q", c.new, err, c.want)
		}
	}
}
