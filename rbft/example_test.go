package rbft_test

import (
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// A member follows one block from its proposal to its commit vote.
func Example() {
	now, block := time.Unix(1_700_000_000, 0), common.Hash{1}
	m := rbft.New(rbft.Config{
		Rounds: hashchain.Rounds{First: 1, Opened: epoch.TimeOf(now), Length: epoch.SpanOf(time.Second)},
		Leads:  func(shard.Round) bool { return false },
	})
	show := func(event string, effects []rbft.Effect) {
		for _, effect := range effects {
			fmt.Printf("%s: %T\n", event, effect)
		}
	}
	show("proposed", m.Proposed(now, 1, block, true))
	show("valid", m.Valid(now, block))
	show("prepared", m.Prepared(now, block))
	// Output:
	// proposed: rbft.Execute
	// valid: rbft.Vote
	// prepared: rbft.Hold
	// prepared: rbft.Vote
}
