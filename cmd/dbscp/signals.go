package main

import (
	"log/slog"
	"os"
	"os/signal"
	"syscall"
)

// hangups are the SIGHUPs that a process has outlived.
type hangups chan os.Signal

// outliveTerminal keeps the process running when its terminal closes, when logrotate signals it, when the
// reader of its log dies, and when it writes to a terminal from the background.
func outliveTerminal() hangups {
	signal.Ignore(syscall.SIGPIPE, syscall.SIGTTOU)
	h := make(hangups, 1)
	signal.Notify(h, syscall.SIGHUP)
	return h
}

// tell logs each hangup until [hangups.end].
func (h hangups) tell(log *slog.Logger) {
	for range h {
		log.Info("carrying on after SIGHUP: settings are read only at the start, and SIGTERM stops the node")
	}
}

func (h hangups) end() {
	signal.Stop(h)
	close(h)
}
