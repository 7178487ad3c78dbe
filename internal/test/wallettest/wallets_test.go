package wallettest

import (
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/tools/devnet"
)

// The tests share a network, whose short epochs change the tables under them.
func TestAtANodeThatStoresNoShard(t *testing.T) {
	n := start(t, devnet.Options{Shards: 4, MinStorers: 2, EpochTime: 5 * time.Second})
	if stores := call[struct{ Stores []int }](n.dial(t, fullNode, "http"), "dbscp_status").Stores; len(stores) > 0 {
		t.Fatalf("the node stores shards %v", stores)
	}
	run := func(name string, node int, scheme string, test func(*testing.T, *client)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, n.dial(t, node, scheme))
		})
	}
	run("ethers passes", fullNode, "http", ethersPasses)
	run("a coin hops through twenty accounts", fullNode, "ws", aCoinHopsWithNoWaitButTheReceipt)
	run("viem passes", fullNode, "http", viemPasses)
	run("replies fit Ethereum's schemas", fullNode, "http", repliesFitTheSchemas)
	run("the examples in the docs work", fullNode, "http", theExamplesWork)
	for _, scheme := range []string{"http", "ws"} {
		run(scheme+"/ethclient reads a transfer back", fullNode, scheme, ethclientReadsATransferBack)
		run(scheme+"/refusals have go-ethereum's text", fullNode, scheme, refusalsHaveGoEthereumsText)
	}
	run("so they do at a storer", 0, "http", refusalsHaveGoEthereumsText)
	run("balances add up at every block", fullNode, "http", balancesAddUpAtEveryBlock)
	run("heads form one chain", fullNode, "ws", headsFormOneChain)
	run("a replaced transfer says why", fullNode, "http", aReplacedTransferSaysWhy)
	run("a transfer's way can be followed", fullNode, "http", aTransfersWayCanBeFollowed)
	run("a refused operation is refunded", fullNode, "http", aRefusedOperationIsRefunded)
	run("fee history gives the tips that were paid", fullNode, "http", feeHistoryGivesTheTipsThatWerePaid)
	run("raw forms decode to what was sent", fullNode, "http", rawFormsDecodeToWhatWasSent)
	run("a stuck transfer is found without its hash", fullNode, "http", aStuckTransferIsFoundWithoutItsHash)
	run("new transactions and receipts are announced", fullNode, "ws", newTransactionsAndReceiptsAreAnnounced)
	run("an estimate fails with the beacon's reason", fullNode, "http", anEstimateFailsWithTheBeaconsReason)
	run("proofs hold from genesis", fullNode, "http", proofsHoldFromGenesis)
}
