package caravel

import (
	"time"

	"github.com/dbscp/dbscp/hashchain"
)

func (m *Machine) prevote(now time.Time) {
	if _, prevoted := m.voted(hashchain.Prevote); prevoted || m.left() {
		return
	}
	block := m.marked
	if m.nilOpen() {
		block = m.best[m.index].block
	}
	if block != noBlock && m.holds(block) && !now.Before(m.prevoteTime()) {
		m.cast(hashchain.Prevote, block)
	}
}
