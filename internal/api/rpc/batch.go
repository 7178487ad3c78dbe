package rpc

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"time"
)

const (
	smallResponseBytes = 32 << 10  // needs no budget
	responseBudget     = 128 << 20 // for the rest of all the responses that clients have yet to take

	codeTimeout = -32002 // as in go-ethereum
)

var (
	errTimeout        = coded(codeTimeout, "request timed out")
	errLargeResponse  = coded(codeLimit, "the response is larger than %d bytes: ask for less at a time", maxResponseBytes)
	errNoResponseRoom = coded(codeLimit, "this node has %d bytes of large responses in flight: try again shortly", responseBudget)
)

// call returns the response to one request or batch, which is empty for notifications.
// The response counts against the budget of all clients together until sent is called.
func (s *Server) call(ctx context.Context, request []byte) (response []byte, sent func()) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	b := &batch{server: s}
	sent = func() { s.unsent.Release(b.charged) }
	calls := split(request)
	if calls == nil {
		return b.answer(ctx, request), sent
	}
	separator := byte('[')
	for _, c := range calls {
		if answer := bytes.TrimSpace(b.answer(ctx, c)); len(answer) > 0 {
			response, separator = append(append(response, separator), answer...), ','
		}
	}
	if response != nil {
		response = append(response, ']')
	}
	return response, sent
}

// split returns the calls of a batch, or nil for one call and for a batch that is to be refused whole.
func split(request []byte) (calls []json.RawMessage) {
	if !bytes.HasPrefix(bytes.TrimSpace(request), []byte("[")) || json.Unmarshal(request, &calls) != nil || len(calls) == 0 || len(calls) > maxBatch {
		return nil
	}
	for i, c := range calls {
		if c[0] == '[' { // an invalid call, which must not pass for a batch
			calls[i] = json.RawMessage("{}")
		}
	}
	return calls
}

// batch hands the calls of one request to go-ethereum singly. Given them together, it leaves out
// the responses of those that it has not reached when the context ends, unless its own timer fires first.
type batch struct {
	server        *Server
	size, charged int64
	failure       *codedError // of this call and all that follow
}

func (b *batch) answer(ctx context.Context, request []byte) []byte {
	if b.failure == nil && over(ctx) {
		b.failure = errTimeout
	}
	if b.failure == nil {
		answer := b.server.dispatch(ctx, request)
		if b.failure = b.judge(ctx, answer); b.failure == nil {
			return answer
		}
	}
	var c call
	if json.Unmarshal(request, &c) == nil && c.ID == nil && c.Method != "" {
		return nil // a notification
	}
	return refusal(request, b.failure.Code, b.failure.Message)
}

// judge takes room for an answer, or says why the client gets an error instead.
func (b *batch) judge(ctx context.Context, answer []byte) *codedError {
	if over(ctx) && cutShort(answer) {
		return errTimeout
	}
	if b.size += int64(len(answer)); b.size > maxResponseBytes {
		return errLargeResponse
	}
	if due := b.size - smallResponseBytes - b.charged; due > 0 {
		if !b.server.unsent.TryAcquire(due) {
			return errNoResponseRoom
		}
		b.charged += due
	}
	return nil
}

// over reads the clock too, as go-ethereum's timer may cut a call short just before the context's own.
func over(ctx context.Context) bool {
	deadline, _ := ctx.Deadline()
	return ctx.Err() != nil || !time.Now().Before(deadline)
}

// cutShort reports whether a method had no more to say than that its context ended.
func cutShort(answer []byte) bool {
	var r struct{ Error codedError }
	_ = json.Unmarshal(answer, &r) // or else there is no such message
	return r.Error.Message == context.DeadlineExceeded.Error() || r.Error.Message == context.Canceled.Error()
}

func (s *Server) dispatch(ctx context.Context, request []byte) []byte {
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, "/", bytes.NewReader(request))
	if err != nil {
		return refusal(request, codeServer, err.Error())
	}
	r.Header.Set("Content-Type", "application/json")
	response := recorder{header: http.Header{}}
	s.methods.ServeHTTP(&response, r)
	return response.Bytes()
}

// recorder keeps what go-ethereum's server writes.
type recorder struct {
	bytes.Buffer
	header http.Header
}

func (r *recorder) Header() http.Header { return r.header }
func (r *recorder) WriteHeader(int)     {}
