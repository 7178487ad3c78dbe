package home

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/shard"
)

// DefaultBasePort is a node's port for peers unless it is given another. The next is for HTTP.
const DefaultBasePort = 26600

// The values of [Settings.History].
const (
	AllHistory    = "all"    // a storer keeps every tx block
	RecentHistory = "recent" // it leaves old ones to the archive; new homes have this
)

// Settings are a node's own choices. None of them affects what is valid.
type Settings struct {
	Listen       netip.AddrPort
	Announce     netip.AddrPort
	AnnounceHost string // in the place of Announce, if its host is a name
	RPC          netip.AddrPort
	Peers        []string
	Follow       []string // shard numbers, or "all"
	Sync         string
	Checkpoint   *engine.Checkpoint
	History      string
	Prune        uint64 // epochs
	Relay        bool
	RPCHosts     []string
	RPCOrigins   []string
	LogLevel     slog.Level
	LogFormat    string
}

// Defaults returns the settings of a node on loopback whose ports start at base.
func Defaults(base uint16) Settings {
	loopback := netip.MustParseAddr("127.0.0.1")
	return Settings{
		Listen: netip.AddrPortFrom(loopback, base), RPC: netip.AddrPortFrom(loopback, base+1),
		Sync: "leap", History: AllHistory, Relay: true, RPCOrigins: []string{"*"}, LogFormat: "text",
	}
}

// Setting is one key of config.toml. It is also a flag of the node command, and a DBSCP_ variable.
type Setting struct {
	Key, Help string
	List      bool     // it takes any number of values
	Choices   []string // its values, if they are few

	get func(*Settings) any
	set func(s *Settings, values []string) error
}

// AllSettings lists the settings, in the order of the file.
var AllSettings = []Setting{
	one("listen", "IP address and port for peers, TCP and QUIC; 0.0.0.0 is every interface",
		func(s *Settings) *netip.AddrPort { return &s.Listen }, ParseListen),
	{
		Key: "announce", Help: "host name or IP address, and port, at which peers reach that port from outside, if a router forwards it",
		get: func(s *Settings) any {
			text, _ := s.Announce.MarshalText() // empty if it is not set
			return cmp.Or(s.AnnounceHost, string(text))
		},
		set: func(s *Settings, v []string) error {
			s.Announce, s.AnnounceHost = netip.AddrPort{}, v[0]
			if at, err := netip.ParseAddrPort(v[0]); err == nil {
				s.Announce, s.AnnounceHost = at, ""
			}
			return p2p.CheckAnnounce(v[0])
		},
	},
	one("rpc", "IP address and port for JSON-RPC, the explorer, /healthz and /metrics",
		func(s *Settings) *netip.AddrPort { return &s.RPC }, ParseListen),
	list("peers", "multiaddrs to stay connected to; one is enough to find the rest",
		func(s *Settings) *[]string { return &s.Peers }, func(v string) error {
			_, err := p2p.ParseAddress(v)
			return err
		}),
	list("follow", `shards to store besides those assigned: their numbers, or "all"`,
		func(s *Settings) *[]string { return &s.Follow }, func(v string) error {
			if _, err := strconv.ParseUint(v, 10, 8); err != nil && !strings.EqualFold(v, "all") {
				return errors.New(`it must be a creation shard's number, or "all"`)
			}
			return nil
		}),
	choice("sync", `how a node with no history joins: "leap" from epoch to epoch, or check all "blocks"`,
		func(s *Settings) *string { return &s.Sync }, asIs, "leap", "blocks"),
	{
		Key: "checkpoint", Help: "HEIGHT:HASH of a recent block that you trust, to join from",
		get: func(s *Settings) any {
			if s.Checkpoint == nil {
				return ""
			}
			return fmt.Sprintf("%d:%v", s.Checkpoint.Height, s.Checkpoint.Hash)
		},
		set: func(s *Settings, v []string) (err error) {
			s.Checkpoint, err = parseCheckpoint(v[0])
			return err
		},
	},
	choice("history", `which tx blocks a storer keeps: "all", or the "recent" ones, reading the rest from the archive`,
		func(s *Settings) *string { return &s.History }, asIs, AllHistory, RecentHistory),
	one("prune_epochs", "unless 0, delete tx blocks older than this many epochs with their indexes, which some storer of each shard must keep",
		func(s *Settings) *uint64 { return &s.Prune }, func(v string) (uint64, error) {
			epochs, err := strconv.ParseUint(v, 10, 64)
			if err != nil || epochs > 0 && epochs < engine.MinPruneEpochs {
				return 0, fmt.Errorf("it must be 0, or a number from %d up", engine.MinPruneEpochs)
			}
			return epochs, nil
		}),
	choice("relay", "whether to relay for this network's nodes behind NAT: true or false",
		func(s *Settings) *bool { return &s.Relay }, strconv.ParseBool, "true", "false"),
	list("rpc_hosts", `host names that the HTTP port answers to, besides IP addresses and localhost; "*" is any`,
		func(s *Settings) *[]string { return &s.RPCHosts }, nil),
	list("rpc_origins", `web origins that may call the RPC; "*" is any`,
		func(s *Settings) *[]string { return &s.RPCOrigins }, nil),
	choice("log_level", "debug, info, warn or error",
		func(s *Settings) *slog.Level { return &s.LogLevel }, parseLevel, "debug", "info", "warn", "error"),
	choice("log_format", "text or json",
		func(s *Settings) *string { return &s.LogFormat }, asIs, "text", "json"),
}

func one[T any](key, help string, field func(*Settings) *T, parse func(string) (T, error)) Setting {
	return Setting{
		Key: key, Help: help,
		get: func(s *Settings) any { return *field(s) },
		set: func(s *Settings, v []string) (err error) {
			*field(s), err = parse(v[0])
			return err
		},
	}
}

func list(key, help string, field func(*Settings) *[]string, check func(string) error) Setting {
	return Setting{
		Key: key, Help: help, List: true,
		get: func(s *Settings) any { return *field(s) },
		set: func(s *Settings, values []string) error {
			*field(s) = values
			if check == nil {
				return nil
			}
			for _, v := range values {
				if err := check(v); err != nil {
					return err
				}
			}
			return nil
		},
	}
}

// choice is a setting that takes one of a few words, in any case.
func choice[T any](key, help string, field func(*Settings) *T, parse func(string) (T, error), choices ...string) Setting {
	setting := one(key, help, field, func(v string) (zero T, _ error) {
		if v = strings.ToLower(v); !slices.Contains(choices, v) {
			return zero, fmt.Errorf("it must be one of %s", strings.Join(choices, ", "))
		}
		return parse(v)
	})
	setting.Choices = choices
	return setting
}

func asIs(v string) (string, error) { return v, nil }

func parseLevel(v string) (level slog.Level, err error) {
	err = level.UnmarshalText([]byte(v))
	return level, err
}

// ParseListen reads an address to listen on. It forgives what a client would be given for the same.
func ParseListen(v string) (netip.AddrPort, error) {
	v = strings.TrimSuffix(strings.TrimPrefix(v, "http://"), "/")
	if port, local := strings.CutPrefix(strings.TrimPrefix(v, "localhost"), ":"); local {
		v = "127.0.0.1:" + port
	}
	at, err := netip.ParseAddrPort(v)
	if err != nil {
		return at, errors.New("it must be an IP address and a port, such as 127.0.0.1:8545")
	}
	return at, nil
}

// parseCheckpoint reads HEIGHT:HASH. The empty string is no checkpoint.
func parseCheckpoint(v string) (*engine.Checkpoint, error) {
	if v == "" {
		return nil, nil
	}
	number, digits, _ := strings.Cut(v, ":")
	height, errHeight := strconv.ParseUint(number, 10, 64)
	hash, errHash := hexutil.Decode(digits)
	if errHeight != nil || errHash != nil || len(hash) != common.HashLength {
		return nil, errors.New("it must be HEIGHT:HASH, a decimal height and 0x with 64 digits, as dbscp status shows them")
	}
	return &engine.Checkpoint{Height: epoch.Height(height), Hash: common.Hash(hash)}, nil
}

// Followed returns the shards that the settings follow in a network of n.
func (s *Settings) Followed(n shard.Count) (followed shard.Set, err error) {
	for _, v := range s.Follow {
		id, _ := strconv.Atoi(v)
		if id >= n.Creation() {
			return nil, fmt.Errorf("follow is %d: this network's creation shards are 0 to %d", id, n.Creation()-1)
		}
		for other := range n.Creation() {
			if other == id || strings.EqualFold(v, "all") {
				followed = followed.With(shard.ID(other))
			}
		}
	}
	return followed, nil
}

// Logger returns a logger of the settings' level and format.
func (s *Settings) Logger(to io.Writer) *slog.Logger {
	options := &slog.HandlerOptions{Level: s.LogLevel}
	if s.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(to, options))
	}
	return slog.New(slog.NewTextHandler(to, options))
}
