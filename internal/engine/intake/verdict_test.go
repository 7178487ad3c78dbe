package intake

import (
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

func TestLastingStorersCannotTurnAwayWhatADrawnOneHasNot(t *testing.T) {
	for _, c := range []struct {
		attempt              attempt
		lasting, drawn, want wire.Outcome
	}{
		{laterAttempt, wire.Refused, wire.Known, wire.Undecided},
		{overdueAttempt, wire.Refused, wire.Known, wire.Undecided},
		{laterAttempt, wire.Refused, wire.Undecided, wire.Undecided},
		{overdueAttempt, wire.Refused, wire.Undecided, wire.Refused},
		{laterAttempt, wire.Refused, wire.Refused, wire.Refused},
		{laterAttempt, wire.Final, wire.Known, wire.Final},
	} {
		o := &offer{attempt: c.attempt, asked: weight{4, 4}, drawn: []link.Peer{{1}}}
		if got := o.verdict(&poll{settling: wire.Verdict{Outcome: c.lasting}, settled: weight{3, 3}, drawn: c.drawn}); got.Outcome != c.want {
			t.Errorf("%+v: the outcome is %d", c, got.Outcome)
		}
	}
}
