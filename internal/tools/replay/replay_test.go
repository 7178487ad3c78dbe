package replay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/internal/tools/trace"
	"github.com/dbscp/dbscp/shard"
)

var (
	quick   = pace{window: 70, inFlight: 20, perSender: 4, poll: time.Millisecond, backoff: time.Millisecond, resend: 50 * time.Millisecond, patience: time.Minute}
	billion = coin.Coins(1e9)
)

func write(t *testing.T, rows string) trace.Source {
	path := filepath.Join(t.TempDir(), "trace.csv")
	if err := os.WriteFile(path, []byte("from,to,value\n"+rows), 0o600); err != nil {
		t.Fatal(err)
	}
	return trace.Source{Paths: []string{path}}
}

func row(from, to int, value any) string { return fmt.Sprintf("0x%040x,0x%040x,%v\n", from, to, value) }

// sample has 120 transfers of 0 to 119 wei, with a busy sender and self transfers, and a creation.
func sample(t *testing.T) trace.Source {
	rows := fmt.Sprintf("0x%040x,,5\n", 1)
	for i := range 120 {
		rows += row(max(0, i-30)%13, i%17, i)
	}
	return write(t, rows)
}

func mustRun(t *testing.T, p pace, source trace.Source, urls ...string) *Report {
	t.Helper()
	report, err := p.run(t.Context(), source, urls, nil)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func wantError(t *testing.T, p pace, source trace.Source, want string, urls ...string) {
	t.Helper()
	if _, err := p.run(t.Context(), source, urls, nil); err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %q", err, want)
	}
}

func TestADryRunReportsOnlyTheFile(t *testing.T) {
	for want, source := range map[string]trace.Source{
		`{"rows":121,"transfers":120,"skipped":{"no_receiver":1},"value":"7140"}`: sample(t),
		`{"rows":0,"transfers":0,"skipped":{},"value":"0"}`:                       write(t, ""),
	} {
		report, err := DryRun(t.Context(), source)
		if got, _ := json.Marshal(report); string(got) != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestATraceRunsTwiceThroughNodesABlockApart(t *testing.T) {
	l, source := newLedger(billion), sample(t)
	urls := []string{l.serve(t, true), l.serve(t, false)}
	for range 2 {
		l.final = nil
		reached := map[string]string{}
		report, err := quick.run(t.Context(), source, urls, func(stage string, done, total int) { reached[stage] = fmt.Sprint(done, "/", total) })
		if err != nil {
			t.Fatal(err)
		}
		crossing := 0
		for _, tx := range l.final[13:] {
			if shard.Count(mockShards).Of(tx.From) != shard.Count(mockShards).Of(tx.To) {
				crossing++
			}
		}
		if len(l.final) != 13+120 || report.Mismatches != 0 || report.CrossShard != crossing || report.TransfersPerSecond <= 0 {
			t.Fatalf("%d final, %d across shards; reported %+v", len(l.final), crossing, report.Outcome)
		}
		want := map[string]string{StageKeys: "17/17", StageFunding: "13/13", StageSigning: "120/120", StageSending: "120/120", StageChecking: "17/17"}
		if fmt.Sprint(reached) != fmt.Sprint(want) {
			t.Errorf("progress ended at %v", reached)
		}
	}
	if l.mostPending > quick.inFlight || l.furthestNonce >= uint64(quick.perSender) {
		t.Errorf("%d were pending at once, and a nonce was %d ahead", l.mostPending, l.furthestNonce)
	}
	for sender, nodes := range l.servedBy {
		if len(nodes) != 1 {
			t.Errorf("%v used %d nodes", sender, len(nodes))
		}
	}
}

func TestCallsStayWithinTheNodesLimit(t *testing.T) {
	var rows strings.Builder
	for i := range bulk.MaxItems + 1 {
		rows.WriteString(row(0, i, 1))
	}
	l := newLedger(billion)
	report, err := Run(t.Context(), write(t, rows.String()), []string{l.serve(t, false)}, nil)
	if err != nil || report.Mismatches != 0 || len(l.final) != bulk.MaxItems+2 {
		t.Fatalf("%d final: %+v, %v", len(l.final), report, err)
	}
}

func TestALostWeiIsAMismatch(t *testing.T) {
	l := newLedger(billion)
	l.credit = func(tx *transfer.Tx) coin.Amount {
		if tx.Value == coin.Wei(16) {
			return coin.Wei(15)
		}
		return tx.Value
	}
	report := mustRun(t, quick, sample(t), l.serve(t, false))
	if report.Mismatches != 1 {
		t.Fatalf("%d mismatches", report.Mismatches)
	}
	if m := report.Examples[0]; m.Address != (common.Address{19: 16}) || m.Balance.Plus(coin.Wei(1)) != m.Expected {
		t.Fatalf("the mismatch is %+v", m)
	}
}

func TestRefusedAndLostTransfersAreSentAgain(t *testing.T) {
	l := newLedger(billion)
	answers := map[coin.Amount]string{coin.Wei(3): "txpool is full: later", coin.Wei(40): "no storer answered", coin.Wei(99): ""}
	l.intercept = func(tx *transfer.Tx) (string, bool) {
		answer, ok := answers[tx.Value]
		delete(answers, tx.Value)
		return answer, ok
	}
	if report := mustRun(t, quick, sample(t), l.serve(t, false)); report.Mismatches != 0 || len(answers) != 0 || len(l.final) != 13+120 {
		t.Fatalf("%d final, %v never refused: %+v", len(l.final), answers, report.Outcome)
	}
}

func TestDevAccountsShareASenderThatNoneCanFundAlone(t *testing.T) {
	url := newLedger(coin.Coins(1)).serve(t, false)
	source := write(t, row(1, 2, coin.Coins(9)))
	if report := mustRun(t, quick, source, url); report.Mismatches != 0 {
		t.Fatalf("%+v", report.Outcome)
	}
	wantError(t, quick, source, "the dev accounts hold", url)
}

func TestAFaultInTheLastRowStopsTheRunBeforeAnyCall(t *testing.T) {
	l := newLedger(billion)
	wantError(t, quick, write(t, row(1, 2, 3)+row(1, 2, "1.5E+18")), "line 3, column 3", l.serve(t, false))
	if l.calls != 0 {
		t.Fatal("the node was called")
	}
}

func TestOnlyNodesThatAnswerAreUsed(t *testing.T) {
	other := httptest.NewServer(http.NotFoundHandler())
	defer other.Close()
	source := write(t, row(1, 2, 3))
	wantError(t, quick, source, "no node answers", other.URL)
	wantError(t, quick, source, "must start with http://", strings.TrimPrefix(other.URL, "http://"))
	if report := mustRun(t, quick, source, other.URL, newLedger(billion).serve(t, false)); fmt.Sprint(report.Unreachable) != "["+other.URL+"]" {
		t.Fatalf("%+v", report.Outcome)
	}
}

func TestARunThatCannotFinishSaysWhy(t *testing.T) {
	source := write(t, row(1, 2, 3))
	wantError(t, quick, source, "the dev accounts hold 0 wei", newLedger(coin.Amount{}).serve(t, false))

	foreign := newLedger(billion)
	foreign.rules.ChainID++
	wantError(t, quick, source, "different networks", newLedger(billion).serve(t, false), foreign.serve(t, false))

	contested := newLedger(billion)
	contested.intercept = func(*transfer.Tx) (string, bool) { return "nonce too low", true }
	wantError(t, quick, source, "another replay", contested.serve(t, false))

	halted, impatient := newLedger(billion), quick
	halted.halted, impatient.patience = true, 20*time.Millisecond
	wantError(t, impatient, source, "became final for 20ms", halted.serve(t, false))
}

func TestCancellingEndsARun(t *testing.T) {
	l := newLedger(billion)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	l.intercept = func(*transfer.Tx) (string, bool) { cancel(); return "", true }
	if _, err := Run(ctx, sample(t), []string{l.serve(t, false)}, nil); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

func TestBalancesStayExactAcrossChangesOfTheBaseFee(t *testing.T) {
	l := newLedger(billion)
	l.baseFees = map[int]uint64{5: 2000, 30: 500, 60: 7000, 65: 9000}
	report := mustRun(t, quick, sample(t), l.serve(t, false))
	played := 0
	for _, tx := range l.final {
		if tx.Value.Cmp(coin.Wei(120)) < 0 { // funding is more
			played++
		}
	}
	if report.Mismatches != 0 || played != 120 || l.rules.BaseFee != 9000 {
		t.Errorf("%d balances are wrong, after %d transfers and at a base fee of %d", report.Mismatches, played, l.rules.BaseFee)
	}
}
