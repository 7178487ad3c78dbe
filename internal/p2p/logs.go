package p2p

import (
	"bytes"
	"context"
	"io"
	"log"
	"log/slog"
	"slices"
	"strings"
	"sync"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"go.uber.org/zap/zapcore"
)

// libraries is where libp2p's loggers write. They belong to the process and do not say which host they
// speak of, so their lines go to the log of the oldest host that is open.
var libraries struct {
	capture sync.Once
	mu      sync.Mutex
	hosts   []*Host
}

// takeLibraryLogs offers the host's log to the libraries, until the host closes.
func (h *Host) takeLibraryLogs() {
	libraries.capture.Do(func() {
		gologshim.SetDefaultHandler(libraryHandler{})
		golog.SetPrimaryCore(kademliaCore{})
	})
	libraries.mu.Lock()
	defer libraries.mu.Unlock()
	libraries.hosts = append(libraries.hosts, h)
}

func (h *Host) leaveLibraryLogs() {
	libraries.mu.Lock()
	defer libraries.mu.Unlock()
	libraries.hosts = slices.DeleteFunc(libraries.hosts, func(other *Host) bool { return other == h })
}

func libraryLog() slog.Handler {
	libraries.mu.Lock()
	defer libraries.mu.Unlock()
	if len(libraries.hosts) == 0 {
		return slog.DiscardHandler
	}
	return libraries.hosts[0].log.Handler()
}

// libraryKey is the attribute in which libp2p names the part of it that speaks.
const libraryKey = "logger"

// libraryHandler passes on a library's errors. Its other lines, several for each message, need GOLOG_LOG_LEVEL too.
type libraryHandler struct {
	name  string
	attrs []slog.Attr
}

func (l libraryHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= gologshim.ConfigFromEnv().LevelForSystem(l.name) && libraryLog().Enabled(ctx, level)
}

func (l libraryHandler) Handle(ctx context.Context, r slog.Record) error {
	return libraryLog().WithAttrs(l.attrs).Handle(ctx, r)
}

func (l libraryHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		if attr.Key == libraryKey {
			l.name = attr.Value.String()
		}
	}
	l.attrs = slices.Concat(l.attrs, attrs)
	return l
}

func (l libraryHandler) WithGroup(string) slog.Handler { return l }

func libraryLogger(name string) *slog.Logger {
	return slog.New(libraryHandler{}).With(libraryKey, name)
}

// kademliaCore takes the lines of Kademlia, which logs through zap and has applied its own level by then.
type kademliaCore struct{ fields []zapcore.Field }

func (kademliaCore) Enabled(zapcore.Level) bool { return true }

func (kademliaCore) Sync() error { return nil }

func (k kademliaCore) With(fields []zapcore.Field) zapcore.Core {
	return kademliaCore{slices.Concat(k.fields, fields)}
}

func (k kademliaCore) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(e, k)
}

func (k kademliaCore) Write(e zapcore.Entry, fields []zapcore.Field) error {
	values, args := zapcore.NewMapObjectEncoder(), []any{libraryKey, e.LoggerName}
	for _, field := range slices.Concat(k.fields, fields) {
		field.AddTo(values)
		args = append(args, field.Key, values.Fields[field.Key])
	}
	const step = slog.LevelWarn - slog.LevelInfo // zap's levels are one apart
	slog.New(libraryLog()).Log(context.Background(), min(step*slog.Level(e.Level), slog.LevelError), e.Message, args...)
	return nil
}

var borrowingStandardLog sync.Mutex

// overhearQUIC runs a function, and logs what quic-go says meanwhile: as it takes a socket, that the kernel
// allows it too small a buffer. It says so to the standard logger, which is the program's, so that is only borrowed.
func (h *Host) overhearQUIC(run func()) {
	borrowingStandardLog.Lock()
	ear := &quicEar{others: log.Writer()}
	log.SetOutput(ear)
	run()
	log.SetOutput(ear.others)
	borrowingStandardLog.Unlock()

	level := slog.LevelWarn
	if h.onLoopback() { // where TCP always works
		level = slog.LevelDebug
	}
	for _, line := range ear.heard {
		h.log.Log(h.ctx, level, "QUIC may be slow on a fast link", libraryKey, "quic-go", "cause", line)
	}
}

// quicEar keeps quic-go's lines, each of which links to its own pages.
type quicEar struct {
	others io.Writer
	heard  []string
}

func (e *quicEar) Write(line []byte) (int, error) {
	if !bytes.Contains(line, []byte("github.com/quic-go/")) {
		return e.others.Write(line)
	}
	e.heard = append(e.heard, strings.TrimSpace(strings.TrimLeft(string(line), "0123456789/:. "))) // less its time
	return len(line), nil
}
