package relaytx_test

import (
	"fmt"
	"log"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/relaytx"
)

// Shard 0 sends a relay to shard 1, which can apply it only once.
func Example() {
	relay := relaytx.Relay{To: common.Address{1}}
	if err := relay.Amount.UnmarshalText([]byte("5")); err != nil { // wei
		log.Fatal(err)
	}
	sealed := relaytx.Outbox{1: {relay}}.Seal(0, 1)

	// Beacon block 7 makes the source's block final.
	bundle := sealed.Bundles[0].FinalAt(7)
	inbox := relaytx.Inbox{}.With(relaytx.Notice{Position: bundle.Position(), Root: sealed.Root})

	credit, _ := relaytx.CreditOf(1, relaytx.Position{}, []*relaytx.Bundle{bundle})
	inbox, err := inbox.Advance(relaytx.Position{}, credit, 7)
	fmt.Println(credit.Cursor, err)
	_, err = inbox.Advance(credit.Cursor, credit, 8)
	fmt.Println(err)
	// Output:
	// {7 0} <nil>
	// the bundles applied are not the next in the shard's order
}
