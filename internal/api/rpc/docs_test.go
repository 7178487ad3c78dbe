package rpc

import (
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/test/promise"
)

func readDocs(t *testing.T) string {
	page, err := os.ReadFile("../../../docs/rpc.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func servedMethods() []string {
	served := []string{"rpc_modules", subscribeMethod, unsubscribeMethod}
	for namespace, api := range namespaces(nil) {
		for method := range reflect.TypeOf(api).Methods() {
			served = append(served, namespace+"_"+strings.ToLower(method.Name[:1])+method.Name[1:])
		}
	}
	return served
}

func TestMethodsOnlyGrow(t *testing.T) { promise.Keep(t, "methods.txt", servedMethods()) }

func TestTheDocsListExactlyTheMethodsServed(t *testing.T) {
	served := servedMethods()
	var listed []string
	firstCell, method := regexp.MustCompile("(?m)^\\| `[^|]*"), regexp.MustCompile(`(eth|net|web3|txpool|debug|dbscp)_\w+|rpc_modules`)
	for _, cell := range firstCell.FindAllString(readDocs(t), -1) {
		listed = append(listed, method.FindAllString(cell, -1)...)
	}
	slices.Sort(served)
	if slices.Sort(listed); !slices.Equal(listed, served) {
		t.Errorf("listed %v\nserved %v", listed, served)
	}
}

func TestTheDocsGiveEachLimitsValue(t *testing.T) {
	page := regexp.MustCompile(`(\d),(\d)`).ReplaceAllString(readDocs(t), "$1$2")
	for name, value := range map[string]time.Duration{
		"bytes in a request": maxRequestBytes, "bytes in a response": maxResponseBytes, "calls in a batch": maxBatch,
		"requests in flight": maxInFlight, "requests in flight on a WebSocket": maxSocketInFlight,
		"seconds for a request": callTimeout, "take a message": writeTimeout, "pings unanswered": maxSilence,
		"subscriptions": maxSubscriptions, "subscriptions on a WebSocket": maxSocketSubscriptions,
		"queued for a subscriber": maxQueuedHeads, "while catching up": maxAnnounced,
		"filters": maxFilters, "from one IP address": maxClientFilters, "polls of a filter": filterLife, "one poll of a filter": maxFilterChanges,
		"waits for its receipt": maxReceiptWait, "bulk send": query.MaxTransactions, "bulk read": query.MaxAccounts,
		"page of history": query.MaxHistoryPage, "given in full": maxListed,
		"blocks of fee history": maxFeeHistory, "percentiles of fee history": maxPercentiles, "leaps in a call": maxLeaps,
		"new transactions in one poll": maxFed, "subscription to receipts": maxWatchedHashes, "storage slots in a call": maxStorageSlots,
		"listed of all shards": maxPoolListed, "listed of one shard or sender": query.MaxPoolListed,
	} {
		if value >= time.Second { // no count is that large
			value /= time.Second
		}
		if row := name + " | " + strconv.Itoa(int(value)) + " |"; !strings.Contains(page, row) {
			t.Errorf("no row has %q", row)
		}
	}
}
