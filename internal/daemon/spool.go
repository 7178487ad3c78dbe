package daemon

import (
	"bytes"
	"io"
	"sync"
	"time"
)

const (
	maxSpooledBytes = 1 << 20
	flushTimeout    = 2 * time.Second
)

// spool writes a log in the background. The event loop logs too, and must not wait for a paused terminal
// or for a pipe that nobody reads. Lines that find no room are dropped, and counted.
type spool struct {
	to     io.Writer
	onLoss func(lines int) // once there is room again

	mu      sync.Mutex
	lines   [][]byte
	bytes   int
	lost    int
	drained chan struct{} // nil unless lines are being written
}

func (s *spool) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bytes >= maxSpooledBytes {
		s.lost++
		return len(line), nil
	}
	s.lines, s.bytes = append(s.lines, bytes.Clone(line)), s.bytes+len(line)
	if s.drained == nil {
		s.drained = make(chan struct{})
		go s.drain()
	}
	return len(line), nil
}

func (s *spool) drain() {
	for lines, lost := s.take(); lines != nil; lines, lost = s.take() {
		if lost > 0 {
			s.onLoss(lost)
		}
		for _, line := range lines {
			_, _ = s.to.Write(line) // there is nowhere else to say that this failed
		}
	}
}

// take returns all that waits. If that is nothing, the drain is over.
func (s *spool) take() (lines [][]byte, lost int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	lines, lost = s.lines, s.lost
	s.lines, s.bytes, s.lost = nil, 0, 0
	if lines == nil {
		close(s.drained)
		s.drained = nil
	}
	return lines, lost
}

// flush waits a while for all lines to be written.
func (s *spool) flush() {
	s.mu.Lock()
	drained := s.drained
	s.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(flushTimeout):
		}
	}
}
