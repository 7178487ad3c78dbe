package client_test

import (
	"testing"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

func TestEachLeapMustBeAboveTheOneBeforeThoughItIsSigned(t *testing.T) {
	n := startNode(t)
	first := n.CloseEpoch()
	signers := n.Fork()
	n.CloseEpoch()
	n.Commit()
	for above, want := range map[epoch.Height]error{1: nil, 0: client.ErrInvalid} {
		lieAbout(n, "leaps", func(leaps **[]*proof.Leap) {
			second := &(**leaps)[1].Closing
			second.Header.Height = first.Block.Height + above
			second.Decision = *signers.Decide(&second.Header)
		})
		c, err := n.dial(t, client.Config{})
		if err == nil {
			_, err = c.Sync(t.Context())
		}
		wantError(t, err, want)
	}
}
