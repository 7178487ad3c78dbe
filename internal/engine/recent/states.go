package recent

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// States is the recent beacon states. One goroutine uses it, and the zero value has none.
type States struct{ states []*hashchain.State }

// Add records a new head. One that does not follow the last starts the memory afresh.
func (s *States) Add(state *hashchain.State) {
	if n := len(s.states); n > 0 && s.states[n-1].Head.Height+1 != state.Head.Height {
		s.states = nil
	}
	s.states = append(s.states, state)
	for len(s.states) > maxBlocks || len(s.states) > 1 && state.Head.Time > s.states[1].Head.Time.Add(epoch.SpanOf(Window)) {
		s.states[0], s.states = nil, s.states[1:]
	}
}

// At returns the state after the block at a height, or nil if that is not remembered.
func (s *States) At(h epoch.Height) *hashchain.State {
	if len(s.states) == 0 || h < s.states[0].Head.Height || h-s.states[0].Head.Height >= epoch.Height(len(s.states)) {
		return nil
	}
	return s.states[h-s.states[0].Head.Height]
}
