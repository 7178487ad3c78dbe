// Package trace streams transfers from a CSV export of a chain's history: ethereum-etl's, XBlock's,
// BlockEmulator's, or any other with columns for the sender, the receiver and the value in wei.
//
// How a file was saved makes no difference: compression, encoding, line endings, the delimiter,
// spaces, empty rows, a title, and the order and case of columns. What could be read in two ways is
// an error, on one line, that names the line and the column.
package trace

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/textfile"
)

// noReceiver is the reason for skipping a row that created a contract.
const noReceiver = "no_receiver"

// Transfer is a row that has a receiver.
type Transfer struct {
	Line     int
	From, To common.Address
	Value    coin.Amount
}

// Counts are a trace's rows, without its header and empty ones, and how many were skipped for each
// reason. Skipped is never nil.
type Counts struct {
	Rows    int
	Skipped map[string]int
}

// reader reads a trace in constant memory.
type reader struct {
	lines    *lines
	header   *header
	counts   Counts
	rounding rounding
}

// ReadFile passes each transfer of a file to visit, and stops at the first error, to which it adds
// the file's name. Some faults show only at the end, so act on transfers only after it returns.
func ReadFile(path string, visit func(Transfer) error) (Counts, error) {
	file, err := os.Open(path)
	if err != nil {
		return Counts{}, err
	}
	defer func() { _ = file.Close() }()
	r, err := newReader(file)
	for err == nil {
		var t Transfer
		if t, err = r.next(); errors.Is(err, io.EOF) {
			return r.counts, nil
		} else if err == nil {
			err = visit(t)
		}
	}
	return Counts{}, fmt.Errorf("%s: %w", path, err)
}

// newReader reads as far as the header.
func newReader(source io.Reader) (*reader, error) {
	plain, err := decompress(bufio.NewReader(source))
	if err != nil {
		return nil, err
	}
	r := &reader{lines: newLines(textfile.NewReader(plain)), counts: Counts{Skipped: map[string]int{}}}
	if r.header, err = findHeader(r.lines); err != nil {
		return nil, err
	}
	return r, nil
}

func decompress(source *bufio.Reader) (io.Reader, error) {
	magic, err := source.Peek(4)
	switch {
	case errors.Is(err, io.EOF):
		return source, nil
	case err != nil:
		return nil, err
	case string(magic[:2]) == "\x1f\x8b":
		return gzip.NewReader(source)
	case string(magic) == "PK\x03\x04":
		return nil, errors.New("this is a zip archive or a workbook; unpack it, or save the sheet as CSV")
	}
	return source, nil
}

// next returns the next transfer, or [io.EOF] after the last one of a good file.
func (r *reader) next() (Transfer, error) {
	for {
		fields, line, err := r.lines.row(r.header.delimiter)
		if errors.Is(err, io.EOF) {
			return Transfer{}, r.end()
		} else if err != nil {
			return Transfer{}, err
		}
		if blank(fields) || slices.Equal(fields, r.header.names) { // joined files repeat the header
			continue
		}
		t, hasReceiver, err := r.parse(fields, line)
		if err != nil {
			return Transfer{}, err
		}
		r.counts.Rows++
		if hasReceiver {
			return t, nil
		}
		r.counts.Skipped[noReceiver]++
	}
}

func (r *reader) end() error {
	if line, err := r.rounding.verdict(); err != nil {
		return r.header.fault(line, r.header.columns[value], err)
	}
	return io.EOF
}

func (r *reader) parse(fields []string, line int) (t Transfer, hasReceiver bool, err error) {
	h := r.header
	if column, err := h.checkShape(fields); err != nil {
		return t, false, h.fault(line, column, err)
	}
	cell := func(role role) string { return unwrap(fields[h.columns[role]]) }

	t.Line = line
	if t.From, err = parseAddress(cell(sender)); err != nil {
		return t, false, h.fault(line, h.columns[sender], err)
	}
	if hasReceiver = !absent(cell(receiver)); hasReceiver {
		if t.To, err = parseAddress(cell(receiver)); err != nil {
			return t, false, h.fault(line, h.columns[receiver], err)
		}
	}
	if t.Value, err = r.parseValue(cell(value), line); err != nil {
		return t, false, h.fault(line, h.columns[value], err)
	}
	return t, hasReceiver, nil
}
