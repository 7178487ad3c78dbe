package rpc

import (
	"context"
	"log/slog"
	"slices"
	"sync"

	gethlog "github.com/ethereum/go-ethereum/log"
)

// gethLog takes what go-ethereum logs, which is the only word of a panic in a method. That library has
// one logger for the whole process, so of several servers the oldest hears for all.
var gethLog openServers

type openServers struct {
	mu      sync.Mutex
	servers []*Server
}

func (o *openServers) join(s *Server) {
	o.mu.Lock()
	o.servers = append(o.servers, s)
	o.mu.Unlock()
	// A program that embeds a node may have given go-ethereum a logger of its own.
	if !gethlog.Root().Enabled(context.Background(), gethlog.LevelCrit) {
		// Given one of its own type, SetDefault would also take over the default logger of package slog.
		gethlog.SetDefault(struct{ gethlog.Logger }{gethlog.NewLogger(gethHandler{})})
	}
}

func (o *openServers) leave(s *Server) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.servers = slices.DeleteFunc(o.servers, func(other *Server) bool { return other == s })
}

func (o *openServers) handler() slog.Handler {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.servers) == 0 {
		return slog.DiscardHandler
	}
	return o.servers[0].config.Log.Handler()
}

// gethHandler passes records on to the server that hears them at the time.
type gethHandler struct{ attrs []slog.Attr }

// levelOf keeps clients from filling the log: go-ethereum warns of every call that fails.
func levelOf(geth slog.Level) slog.Level {
	if geth >= slog.LevelError {
		return slog.LevelError
	}
	return geth - slog.LevelWarn + slog.LevelDebug
}

func (gethHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return gethLog.handler().Enabled(ctx, levelOf(level))
}

func (h gethHandler) Handle(ctx context.Context, r slog.Record) error {
	r = r.Clone()
	r.Level = levelOf(r.Level)
	r.AddAttrs(h.attrs...)
	return gethLog.handler().Handle(ctx, r)
}

func (h gethHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return gethHandler{slices.Concat(h.attrs, attrs)}
}

func (h gethHandler) WithGroup(string) slog.Handler { return h } // go-ethereum's loggers have none
