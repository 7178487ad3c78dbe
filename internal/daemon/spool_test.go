package daemon

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestALogThatNobodyReadsHoldsNothingUpAndCountsItsLosses(t *testing.T) {
	const written, size = 5000, 1000
	reader, writer := io.Pipe()
	losses := make(chan int, written)
	s := &spool{to: writer, onLoss: func(lines int) { losses <- lines }}
	for i := range written {
		_, _ = fmt.Fprintf(s, "%*d\n", size-1, i)
	}
	s.mu.Lock()
	drained := s.drained
	s.mu.Unlock()
	go func() {
		<-drained
		close(losses)
		_ = writer.Close()
	}()
	text, _ := io.ReadAll(reader)
	kept, lost := strings.Fields(string(text)), 0
	for n := range losses {
		lost += n
	}
	if lost == 0 || len(kept)+lost != written || len(kept) < maxSpooledBytes/size || kept[0] != "0" || kept[1000] != "1000" {
		t.Errorf("of %d lines, %d were kept and %d counted as lost", written, len(kept), lost)
	}
}
