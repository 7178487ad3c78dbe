package daemon

import (
	"io"
	"log/slog"
	"sync"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/protocol/odds"
)

// Service is a node with a log of its own, which tells of its start and of why it stopped.
type Service struct {
	*Daemon
	Log *slog.Logger

	stopping sync.Once
	wait     func() error
}

// StartService runs the node in a home, by its settings and their overrides. It returns once the node's ports answer.
func StartService(h home.Home, overrides map[string]string, logTo io.Writer) (*Service, error) {
	settings, err := h.Settings(overrides)
	if err != nil {
		return nil, err
	}
	out := &spool{to: logTo}
	defer out.flush()
	log := settings.Logger(out)
	out.onLoss = func(lines int) { log.Warn("lines of this log were dropped while nothing read it", "lines", lines) }
	d, err := Start(Config{Home: h, Settings: settings, Log: log})
	if err != nil {
		return nil, err
	}
	rules, _ := h.Rules(hashchain.NewChain(d.Genesis, sig.Real)) // the genesis's will do, and the node tells of damage
	p := &rules.Chain.Params
	if warning := odds.Warning(p); warning != "" {
		log.Warn(warning)
	}
	log.Info("started", "rpc", d.URL(), "multiaddr", d.Addr(), "chain_id", p.ChainID)
	s := &Service{Daemon: d, Log: log, wait: sync.OnceValue(func() error {
		defer out.flush()
		if err := d.Wait(); err != nil {
			log.Error("halted", "cause", err)
			return err
		}
		log.Info("stopped")
		return nil
	})}
	go func() { _ = s.wait() }() // a halt is logged even if nobody waits
	return s, nil
}

// Wait returns when the node has stopped, with the cause unless that was [Service.Stop].
func (s *Service) Wait() error { return s.wait() }

// Stop stops the node, and returns what [Service.Wait] does.
func (s *Service) Stop(cause string) error {
	s.stopping.Do(func() {
		select {
		case <-s.done:
		default:
			s.Log.Info("stopping", "cause", cause)
			s.stop()
		}
	})
	return s.wait()
}
