package hashchain_test

import (
	"fmt"
	"log"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/chaintest"
	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/sig"
)

// A node checks the first beacon block of a network, in which shard 0 sends coins to shard 1.
func Example() {
	genesis := chaintest.Genesis(4, 3)
	validators := chaintest.New(genesis)
	from, to := chaintest.Account(3, 0, 0), chaintest.Account(3, 1, 0)
	final := validators.Commit(validators.Transfer(from, chaintest.Address(to), coin.Coins(1), nil))

	chain := hashchain.NewChain(genesis, sig.Real)
	state := chain.Start(genesis)
	ring := state.Current.Table.Keyring(sig.Real, 0)
	if err := ring.Admit(final.Keys); err != nil {
		log.Fatal(err)
	}
	next, err := state.Apply(final.Block)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("signatures:", state.Verify(final.Block, ring, ring))
	fmt.Println("decision:", chain.VerifyDecision(state.Current, &final.Block.Header, final.Decision, ring))
	fmt.Println("shard 1 awaits:", next.State.Tips[1].Inbox[0].Position)
	// Output:
	// signatures: <nil>
	// decision: <nil>
	// shard 1 awaits: {1 0}
}
