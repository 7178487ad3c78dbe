package intake_test

import (
	"errors"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/intake"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
	"github.com/dbscp/dbscp/shard"
)

type storesNothing struct{}

func (storesNothing) Storer(shard.ID) *shards.Storer { return nil }
func (storesNothing) Stretch() time.Duration         { return 0 }

func TestAWalletGetsTheStorersVerdictOrIsToldThatThereIsNone(t *testing.T) {
	r := rig.New(t, chaintest.Genesis(3, 2))
	var in *intake.Intake
	ps := peers.New(r.Host, r.Head, r, peers.Events{Dispatch: func(p *peers.Packet) link.Verdict {
		in.OnVerdicts(p, p.Message.(*wire.Verdicts))
		return link.Keep
	}})
	open := func() {
		var err error
		in, err = intake.Open(r.Host, r.Head, ps, storesNothing{}, r.Disk.Held, nil)
		r.Must(err)
	}
	submit := func(outcomes ...wire.Outcome) (tx *transfer.Tx, refusal error) {
		from := chaintest.Account(2, 0, 0)
		tx, r.Sent = r.Chain.Transfer(from, chaintest.Address(from), coin.Coins(1), nil), nil
		in.Submit([]*transfer.Tx{tx}, func(refusals []error) { refusal = refusals[0] })
		for i, outcome := range outcomes {
			verdicts := &wire.Verdicts{ID: r.Sent[i].Message.(*wire.Offer).ID, Each: []wire.Verdict{{Outcome: outcome, Reason: "no"}}}
			ps.Receive(rig.Direct(r.Sent[i].To, verdicts))
		}
		r.Pass(time.Minute)
		return tx, refusal
	}

	open()
	if _, refusal := submit(wire.Refused, wire.Refused); refusal == nil || refusal.Error() != "no" {
		t.Errorf("refused by all: %v", refusal)
	}
	if _, refusal := submit(); !errors.As(refusal, new(*intake.UnsettledError)) {
		t.Errorf("with no answer: %v", refusal)
	}
	tx, refusal := submit(wire.Refused, wire.Accepted)
	open()
	if kept, _ := in.Pending(tx.Hash); refusal != nil || kept == nil {
		t.Errorf("accepted by one: %v, and after a restart it has %v", refusal, kept)
	}
}
