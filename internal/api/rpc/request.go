package rpc

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

var errNoRoom = fmt.Errorf("this node has %d bytes of large requests in flight: try again shortly", requestBudget)

// read reads a request. What it takes past smallRequestBytes counts against the budget of all clients
// together until release is called, which the caller does even after an error.
func (s *Server) read(from io.Reader) (request []byte, release func(), err error) {
	var charged int64
	release = func() { s.budget.Release(charged) }
	body := new(bytes.Buffer)
	for step := int64(smallRequestBytes); ; step = min(int64(body.Len()), maxRequestStep) {
		if body.Len() > 0 {
			if !s.budget.TryAcquire(step) {
				return nil, release, errNoRoom
			}
			charged += step
		}
		if _, err := io.CopyN(body, from, step); errors.Is(err, io.EOF) {
			return clipBatch(body.Bytes()), release, nil
		} else if err != nil {
			return nil, release, err
		}
	}
}

// clipBatch cuts a batch off at one call past the limit, which is enough to have it refused.
// go-ethereum decodes every call before it counts them, at a hundred times the size of the shortest.
func clipBatch(request []byte) []byte {
	if bytes.Count(request, []byte(",")) <= maxBatch {
		return request
	}
	calls := json.NewDecoder(bytes.NewReader(request))
	if opening, _ := calls.Token(); opening != json.Delim('[') {
		return request
	}
	var call json.RawMessage
	for range maxBatch + 1 {
		if !calls.More() || calls.Decode(&call) != nil {
			return request
		}
	}
	return slices.Concat(request[:calls.InputOffset()], []byte("]"))
}
