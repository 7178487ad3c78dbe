package metrics

import (
	"testing"

	"github.com/dbscp/dbscp/internal/engine"
)

func TestDroppedMessagesAreShownByCauseFromZero(t *testing.T) {
	m, dropped := of(engine.Report{}, nil), map[string]uint64{"gossip_backlog": 0, "unreachable": 0}
	m.CountDrops(func() map[string]uint64 { return dropped })
	dropped["gossip_backlog"] = 7
	check(t, m, `dbscp_dropped_messages_total{cause="gossip_backlog"} 7`, `dbscp_dropped_messages_total{cause="unreachable"} 0`)
}
