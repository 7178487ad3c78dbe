package preset

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/protocol/odds"
)

func TestEveryPresetIsValidAndOnlyThePapersIsUnsafe(t *testing.T) {
	for _, name := range Names {
		g, err := Genesis(name)
		if err != nil {
			t.Fatal(err)
		}
		p := &g.Params
		if warning := odds.Warning(p); p.Check() != nil || (warning != "") != (name == Paper) {
			t.Errorf("%s: %v; warning %q", name, p.Check(), warning)
		}
		if (len(g.Accounts) == 0) != (name == WAN) {
			t.Errorf("%s funds %d well-known accounts", name, len(g.Accounts))
		}
	}
}

func TestAnIdleNetworkMakesEnoughBlocksToCloseAShortEpoch(t *testing.T) {
	for _, name := range Names {
		g, _ := Genesis(name)
		p := &g.Params
		SetEpochTime(p, 5*time.Second)
		if p.Check() != nil || p.EpochTime != 5000 || p.Heartbeat*epoch.Span(p.MinEpochBlocks) >= p.EpochTime {
			t.Errorf("%s: %+v, %v", name, p, p.Check())
		}
	}
}
