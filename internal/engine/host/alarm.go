package host

import (
	"time"
)

// maxAlarm is the longest that an alarm goes without a look at the wall clock.
const maxAlarm = 10 * time.Second

// Alarm is the earliest time for which an event has been scheduled, or zero.
type Alarm struct{ at time.Time }

// SetAlarm makes sure that an event runs no later than a time. It may run earlier, and must set
// the alarm again if it is still needed.
func (h *Host) SetAlarm(a *Alarm, at time.Time, event func()) {
	if !a.at.IsZero() && !a.at.After(at) {
		return
	}
	a.at = at
	// The wall clock may be set forward meanwhile, which timers do not notice.
	h.After(min(at.Sub(h.Now()), maxAlarm), func() {
		if a.at.Equal(at) {
			a.at = time.Time{}
			event()
		}
	})
}
