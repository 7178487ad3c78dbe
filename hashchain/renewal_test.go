package hashchain_test

import (
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/keyevolve"
)

func TestLongerKeysLeaveRoomForTheShortOnesThatEvidenceStillNeeds(t *testing.T) {
	g := chaintest.Genesis(1, 2)
	g.Params.KeyEpochs, g.Params.WithdrawalEpochs = 8, 64
	n := chaintest.New(g)
	n.Upgrade(n.Plan(1, func(p *hashchain.Params) { p.KeyEpochs = 1024 }))
	v := &n.State.Registry.Validators[0]
	v.Keys = make([]keyevolve.Root, 12) // as after 64 epochs of renewing on time
	now := n.State.Current.Number
	renewal := &keyevolve.Root{First: epoch.FirstRenewable(now), Epochs: 1024}
	if err := n.State.CheckRequest(&epoch.Request{Validator: v.Address, Epoch: now, Renewal: renewal}); err != nil {
		t.Error(err)
	}
}
