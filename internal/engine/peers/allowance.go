package peers

import (
	"time"
)

// allowance is a rate limit that allows a burst of one second's worth. The zero value is unused.
type allowance struct{ repaid time.Time }

// take uses up an amount unless the allowance is spent. The last amount may overdraw it.
func (a *allowance) take(now time.Time, amount, perSecond int64) bool {
	debt := max(a.repaid.Sub(now), 0)
	if debt > time.Minute {
		debt = 0 // the clock has been set back
	}
	if debt >= time.Second {
		return false
	}
	a.repaid = now.Add(debt)
	a.spend(amount, perSecond)
	return true
}

// spend adds to the amount last taken, once its true size is known.
func (a *allowance) spend(amount, perSecond int64) {
	a.repaid = a.repaid.Add(time.Duration(amount * int64(time.Second) / perSecond))
}

// MayCheckEcho rations the signing that statuses cause. Peers without stake share one ration.
func (ps *Peers) MayCheckEcho(p *Packet) bool {
	ration := &ps.strangers
	if ps.validators[p.Origin] {
		ration = &p.author.echoes
	}
	return ration.take(ps.host.Now(), 1, echoesPerSecond)
}

// MayHelp rations the quorums that a packet's author is sent for repeating a vote.
func (ps *Peers) MayHelp(p *Packet) bool {
	return p.author.helped.take(ps.host.Now(), 1, helpsPerSecond)
}
