package daemon

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
)

func TestANodeIsReadyOnlyOnceItDoesItsPart(t *testing.T) {
	senator, house := &epoch.Validator{Role: epoch.Senate}, &epoch.Validator{Role: epoch.House}
	for _, c := range []struct {
		name, members  string
		validator      *epoch.Validator
		votes, cleared bool
		peersHeight    epoch.Height
		want           string
	}{
		{"a voter", "vvvu", senator, true, true, 1, ""},
		{"a network's only validator", "v", senator, true, true, 0, ""},
		{"a voter that has just restarted", "svvv", senator, true, false, 1, "not voting yet"},
		{"a voter that has just been cut off", "vuuu", senator, true, true, 0, "not voting yet"},
		{"a validator that was set offline", "vvv", senator, false, false, 1, "no seat"},
		{"a member of the house", "vvvv", house, false, false, 1, ""},
		{"a full node", "vuuu", nil, false, false, 1, ""},
		{"a full node that has just restarted", "uuuu", nil, false, false, 0, "waiting for a peer"},
	} {
		v := attended(c.members)
		v.Validator, v.Votes, v.Cleared, v.PeersHeight = c.validator, c.votes, c.cleared, c.peersHeight
		if got := v.unready(); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
