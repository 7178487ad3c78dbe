package rpc

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
)

// The error codes of JSON-RPC, EIP-1474 and EIP-7966.
const (
	codeParse          = -32700
	codeInvalidRequest = -32600
	codeNoMethod       = -32601
	codeInvalidParams  = -32602
	codeServer         = -32000 // of any error that has no other
	codeLimit          = -32005
	codeReverted       = 3
	codeNoReceiptYet   = 4
)

// codedError is an error with its code, in the form that go-ethereum's server looks for.
type codedError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Data    any    `json:"data,omitempty"`
}

func (e *codedError) Error() string  { return e.Message }
func (e *codedError) ErrorCode() int { return e.Code }
func (e *codedError) ErrorData() any { return e.Data }

func coded(code int, format string, args ...any) *codedError {
	return &codedError{Code: code, Message: fmt.Sprintf(format, args...)}
}

// call is a request, as far as the transports look into it.
type call struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params json.RawMessage `json:"params"`
}

type response struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id"`
	Result  any             `json:"result,omitempty"`
	Error   *codedError     `json:"error,omitempty"`
}

// refusal returns an error for each call of a request, under its id, so that no client is left waiting.
func refusal(request []byte, code int, message string) []byte {
	failure := &codedError{Code: code, Message: message}
	var batch []call
	if json.Unmarshal(request, &batch) == nil && len(batch) > 0 {
		responses := make([]response, min(len(batch), maxBatch))
		for i := range responses {
			responses[i] = response{Version: "2.0", ID: batch[i].ID, Error: failure}
		}
		return encode(responses)
	}
	var single call
	_ = json.Unmarshal(request, &single) // without an id, the refusal's is null
	return encode(response{Version: "2.0", ID: single.ID, Error: failure})
}

// encode panics on a type that has no JSON, which no input can cause.
func encode(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(fmt.Sprintf("rpc: %T: %v", v, err))
	}
	return data
}

func refuse(w http.ResponseWriter, status int, request []byte, code int, message string) {
	respond(w, status, refusal(request, code, message))
}

func respond(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // if not, the client has gone
}
