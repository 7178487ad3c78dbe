package table

import (
	"errors"
	"io"
)

var errTooLong = errors.New("too long")

// meteredReader bounds what a decoder reads, and so may hold, between two resets.
type meteredReader struct {
	source      io.Reader
	read, limit int
	err         error // the source's failure, before a decoder has reworded it
}

func (r *meteredReader) Read(p []byte) (int, error) {
	if r.read > r.limit {
		return 0, errTooLong
	} else if r.err != nil {
		return 0, r.err
	}
	n, err := r.source.Read(p)
	if r.read += n; err != nil && !errors.Is(err, io.EOF) {
		r.err = err
	}
	return n, err
}

func (r *meteredReader) reset() { r.read = 0 }
