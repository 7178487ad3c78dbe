package home

import (
	"log/slog"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/shard"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func withConfig(t *testing.T, text string) Home {
	h := Home(t.TempDir())
	must(t, os.WriteFile(h.Path(ConfigFile), []byte(text), 0o600))
	return h
}

func TestSettingsReadTheSameHoweverTheyWereSaved(t *testing.T) {
	want := Settings{
		Listen: netip.MustParseAddrPort("[::]:1"), RPC: netip.MustParseAddrPort("127.0.0.1:2"), AnnounceHost: "node.example:4",
		Peers:  []string{p2p.Address(chaintest.Peer(0), netip.MustParseAddrPort("127.0.0.1:3"))},
		Follow: []string{"0", "2"}, Sync: "blocks", History: RecentHistory, Checkpoint: &engine.Checkpoint{Height: 9, Hash: [32]byte{7}},
		RPCHosts: []string{"node.example"}, RPCOrigins: []string{"https://wallet.example"}, LogLevel: slog.LevelWarn, LogFormat: "json",
	}
	text := string(want.encode())
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	for name, variant := range map[string]string{
		"as written": text, "byte-order mark": "\ufeff" + windows, "UTF-16": utf16, "CR": strings.ReplaceAll(text, "\n", "\r"),
		"a comment in a code page": "# Zo\xeb's node\n" + text, "no-break space": strings.ReplaceAll(text, " = ", "\u00a0= "),
		"a key in capitals": strings.Replace(text, "\nrpc =", "\nRPC =", 1),
		"capitals":          strings.Replace(text, `= "blocks"`, `= "Blocks"`, 1), "bare numbers": strings.Replace(text, `"2",`, `2,`, 1),
	} {
		if got, err := withConfig(t, variant).Settings(nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestAnyTextInASettingIsWrittenAsTOML(t *testing.T) {
	want := Defaults(DefaultBasePort)
	want.RPCHosts = []string{"bell\a", "a\vb", "\x01", "\x7f", `"quoted"`, `it's`, `back\slash`, "two\nlines", "zoë"}
	if got, err := withConfig(t, string(want.encode())).Settings(nil); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got.RPCHosts, err)
	}
}

func TestAWrongSettingNamesItsKeyAndWhatIsAllowed(t *testing.T) {
	for text, want := range map[string]string{
		`lisen = "127.0.0.1:1"`:       `unknown key "lisen": did you mean "listen"?`,
		"[log]\nlevel = \"warn\"":     `did you mean "log_level"?`,
		`rpc = 8545`:                  `rpc is "8545": it must be an IP address and a port`,
		`rpc = ["127.0.0.1:1"]`:       "rpc takes one value, not a list",
		`announce = "node.example"`:   "a host name or an IP address and a port",
		`sync = "fast"`:               `sync is "fast": it must be one of leap, blocks`,
		`history = "none"`:            `history is "none": it must be one of all, recent`,
		`relay = "yes"`:               `relay is "yes": it must be one of true, false`,
		`follow = [-1]`:               `follow is "-1": it must be a creation shard's number`,
		`peers = ["127.0.0.1:1"]`:     "is not of the form /ip4/HOST/tcp/PORT/p2p/ID",
		`checkpoint = "12"`:           `checkpoint is "12": it must be HEIGHT:HASH`,
		"rpc = \":1\"\nRPC = \":2\"":  `"RPC" and "rpc" are the same key`,
		"[logging]":                   "unknown table [logging]",
		"[a.b]":                       "unknown table [a]",
		"rpc = {}":                    "unknown table [rpc]",
		"[[rpc_hosts]]":               "rpc_hosts takes a plain list",
		`rpc_origins = [["*"]]`:       "rpc_origins takes a plain list",
		"\nsync = leap":               "line 2",
		"sync = “leap”":               "straight quotes",
		"relay = true\nrelay = false": ConfigFile + ": toml: key relay is already defined",
	} {
		if _, err := withConfig(t, text).Settings(nil); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), ConfigFile) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestAnOverrideComesBeforeTheFile(t *testing.T) {
	s, err := withConfig(t, `sync = "wrong"`+"\n"+`follow = ["all"]`).Settings(map[string]string{"sync": "blocks", "follow": "0, 2"})
	must(t, err)
	followed, err := s.Followed(4)
	if s.Sync != "blocks" || s.History != AllHistory || err != nil || !slices.Equal(slices.Collect(followed.All()), []shard.ID{0, 2}) {
		t.Errorf("got %+v, following %v, %v", s, followed, err)
	}
	if _, err := s.Followed(3); err == nil || !strings.Contains(err.Error(), "creation shards are 0 to 1") {
		t.Errorf("following the combining shard gives %v", err)
	}
}
