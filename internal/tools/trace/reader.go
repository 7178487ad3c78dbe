// Package trace streams transfers from exports of a chain's history: those of Etherscan, BigQuery,
// cryo, ethereum-etl, XBlock and BlockEmulator, or any other with a sender, a receiver and a value.
//
// Package unpack finds the files and package table their rows, so how a trace was saved makes no
// difference. This package gives the rows their meaning. What could be read in two ways is an error,
// on one line, that names the row, the column and the way out.
package trace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/trace/table"
	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

// StandardInput is the path that stands for [Source.Stdin].
const StandardInput = "-"

// Source is the files, folders and archives that make up one trace, in order.
type Source struct {
	Paths []string
	Stdin io.Reader
	Options
	// Warn, if set, is told after a good read of what the user may not expect.
	Warn func(string)
}

func (s Source) String() string { return strings.Join(s.Paths, ", ") }

// Options are the user's answers to what a file leaves open.
type Options struct {
	// Unit is that of values for which neither the cell nor the header gives one.
	Unit          Unit `json:"unit,omitzero"`
	AcceptRounded bool `json:"accept_rounded,omitempty"`
	SkipReverted  bool `json:"skip_reverted,omitempty"`
	SkipTokens    bool `json:"skip_tokens,omitempty"`
}

// Transfer is a row that is to be sent.
type Transfer struct {
	From, To common.Address
	Value    coin.Amount
}

// Read passes each transfer to visit, and stops at the first error, to which it adds the file and the
// row. Some faults show only at a file's end, so act on transfers only after it returns.
func (s Source) Read(ctx context.Context, visit func(Transfer) error) (Counts, error) {
	if i := slices.Index(s.Paths, StandardInput); i >= 0 && slices.Contains(s.Paths[i+1:], StandardInput) {
		return Counts{}, errors.New("standard input can be read only once; give - once")
	}
	r := &reader{Options: s.Options, visit: visit, tally: tally{Counts: Counts{Skipped: map[string]int{}}}}
	for _, path := range s.Paths {
		if err := r.readPath(ctx, path, s.Stdin); err != nil {
			return Counts{}, err
		}
	}
	if s.Warn != nil {
		for _, warning := range r.warnings(s.Unit) {
			s.Warn(warning)
		}
	}
	return r.Counts, nil
}

// reader holds what the files of a trace share.
type reader struct {
	Options
	tally
	visit func(Transfer) error
}

func (r *reader) readPath(ctx context.Context, path string, stdin io.Reader) (err error) {
	found, unreadBefore := false, len(r.unread)
	walker := unpack.Walker{Skip: r.skip, Visit: func(f *unpack.File) error {
		err := table.Read(f, &rows{reader: r, file: f})
		if _, foreign := errors.AsType[table.ForeignError](err); !foreign || !f.Member {
			found = true
			return err
		}
		if !errors.Is(err, table.ErrEmpty) {
			r.skip(f.Name, err)
		}
		return nil
	}}
	if path == StandardInput {
		path = "standard input"
		err = walker.Stream(ctx, path, stdin)
	} else {
		err = walker.Path(ctx, path)
	}
	switch {
	case err != nil || found:
		return err
	case len(r.unread) > unreadBefore:
		return fmt.Errorf("%s holds no trace: %s", path, r.unread[unreadBefore])
	}
	return fmt.Errorf("%s holds no trace; it needs a CSV, JSON, Parquet or xlsx file with from, to and value", path)
}
