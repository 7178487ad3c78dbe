package rpc

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	gethrpc "github.com/ethereum/go-ethereum/rpc"
	"golang.org/x/sync/semaphore"
)

type awkwardAPI struct{}

func (awkwardAPI) Text(n int) string { return strings.Repeat("x", n) }
func (awkwardAPI) Crash()            { panic("a planted bug") }

func (awkwardAPI) Hang(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

// awkwardServer has only the methods of an awkwardAPI, and no node behind it.
func awkwardServer(t testing.TB) *Server {
	s := &Server{methods: gethrpc.NewServer(), unsent: semaphore.NewWeighted(responseBudget)}
	s.methods.SetBatchLimits(maxBatch, maxResponseBytes)
	if err := s.methods.RegisterName("test", awkwardAPI{}); err != nil {
		t.Fatal(err)
	}
	return s
}

func awkward(id int, method string, param ...int) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"test_%s","params":%v}`, id, method, param)
}

const unanswered = `{"jsonrpc":"2.0","method":"test_text","params":[1]}`

func batchOf(calls ...string) []byte { return []byte("[" + strings.Join(calls, ",") + "]") }

// codesOf returns each response of a batch as its id and its error's code.
func codesOf(t *testing.T, response []byte) string {
	t.Helper()
	var responses []struct {
		ID    int
		Error codedError
	}
	if err := json.Unmarshal(response, &responses); err != nil {
		t.Fatalf("%v: %.200s", err, response)
	}
	var codes []string
	for _, r := range responses {
		codes = append(codes, fmt.Sprintf("%d:%d", r.ID, r.Error.Code))
	}
	return strings.Join(codes, " ")
}

func TestEveryCallOfABatchThatRunsOutOfTimeGetsAResponse(t *testing.T) {
	s := awkwardServer(t)
	for range 40 { // go-ethereum's timer and the context's may fire in either order
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Millisecond)
		response, _ := s.call(ctx, batchOf(awkward(1, "hang"), unanswered, awkward(2, "text", 1), awkward(3, "hang")))
		cancel()
		if got := codesOf(t, response); got != "1:-32002 2:-32002 3:-32002" {
			t.Fatalf("got %s", response)
		}
	}
}

func TestABatchIsAnsweredAsGoEthereumWould(t *testing.T) {
	s, one := awkwardServer(t), awkward(1, "text", 2)
	for _, request := range []string{
		one, unanswered, "[]", "[", " \n[ " + one + " ]", "[" + unanswered + "]", "[" + one + "," + one + "]",
		`[1,null,"a",{},[],` + one + `,[` + one + `]]`,
		`[{"jsonrpc":"2.0","id":"a","method":"none"},{"id":2,"method":"test_text"},{"jsonrpc":"2.0","id":3,"result":1},` + unanswered + `]`,
		string(batchOf(strings.Repeat(one+",", maxBatch) + one)),
	} {
		if got, _ := s.call(t.Context(), []byte(request)); string(got) != string(s.dispatch(t.Context(), []byte(request))) {
			t.Errorf("%.200s\ngives %s\nand not %s", request, got, s.dispatch(t.Context(), []byte(request)))
		}
	}
}

func TestResponsesThatClientsHaveYetToTakeAreBounded(t *testing.T) {
	s := awkwardServer(t)
	s.unsent = semaphore.NewWeighted(3 * smallResponseBytes)
	request := batchOf(awkward(1, "text", 1), awkward(2, "text", 3*smallResponseBytes), awkward(3, "text", 1))
	check := func(want string) (sent func()) {
		t.Helper()
		response, sent := s.call(t.Context(), request)
		if got := codesOf(t, response); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		return sent
	}
	sent := check("1:0 2:0 3:0")
	check("1:0 2:-32005 3:-32005")()
	sent()
	check("1:0 2:0 3:0")
}

func TestAPanicInAMethodIsLoggedAndAClientsMistakeIsNot(t *testing.T) {
	var log strings.Builder
	s := awkwardServer(t)
	s.config.Log = slog.New(slog.NewJSONHandler(&log, nil))
	before := slog.Default()
	gethLog.join(s) // the oldest, as this test runs beside no other
	defer gethLog.leave(s)
	response, _ := s.call(t.Context(), batchOf(awkward(1, "crash"), awkward(2, "none"), awkward(3, "text", 1)))
	if got := codesOf(t, response); got != "1:-32603 2:-32601 3:0" {
		t.Errorf("got %s", got)
	}
	var record struct{ Level, Msg string }
	if err := json.Unmarshal([]byte(log.String()), &record); err != nil || record.Level != "ERROR" || !strings.Contains(record.Msg, "test_crash crashed: a planted bug") {
		t.Errorf("it logged %s", &log)
	}
	if slog.Default() != before {
		t.Error("the program's default logger was replaced")
	}
}

func BenchmarkAFullBatch(b *testing.B) {
	s, one := awkwardServer(b), awkward(1, "text", 2)
	request := batchOf(strings.Repeat(one+",", maxBatch-1) + one)
	for b.Loop() {
		_, sent := s.call(b.Context(), request)
		sent()
	}
}
