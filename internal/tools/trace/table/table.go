// Package table streams the rows of a CSV, JSON, Parquet or xlsx file, which it tells apart by
// content. It gives cells as they were stored, and leaves their meaning to a [Sink].
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/dbscp/dbscp/internal/config/usertext"
	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

const (
	// maxRowBytes bounds a row. Exports hold call data in hex, which can take megabytes.
	maxRowBytes = 16 << 20
	// maxColumns is a spreadsheet's limit.
	maxColumns = 16384
	sniffBytes = 4096
)

// Kind is how a cell was stored.
type Kind uint8

// A Text cell may hold a number too. The numbers of the others are written as JSON writes them.
const (
	Text   Kind = iota
	Bytes       // Text holds the bytes themselves
	Exact       // an integer or a decimal
	Number      // of JSON, which does not say how its writer held it
	Double
	Single
)

// Cell is empty for a null.
type Cell struct {
	Text string
	Kind Kind
}

// Header names the cells of the rows that follow it.
type Header struct {
	Names []string
	// Noun is what the format counts: a line, a row or a record. Number is the header's own.
	Noun   string
	Number int
	// Delimiter is set for CSV, whose rows may have any number of cells.
	Delimiter byte
	// Sparse is set for JSON, whose records may leave out what is null.
	Sparse bool
	// subset is set if columns were left out, so that their numbers are not the file's.
	subset bool
}

// Name returns a column's name, if it has one.
func (h *Header) Name(column int) string {
	if column >= len(h.Names) {
		return ""
	}
	return h.Names[column]
}

// Column describes a column.
func (h *Header) Column(column int) string {
	switch name := h.Name(column); {
	case h.subset:
		return fmt.Sprintf("%.40q", name)
	case name != "":
		return fmt.Sprintf("column %d (%.40q)", column+1, name)
	}
	return fmt.Sprintf("column %d", column+1)
}

// Fault adds a cell's place to an error.
func (h *Header) Fault(row, column int, err error) error {
	return fmt.Errorf("%s %d, %s: %w", h.Noun, row, h.Column(column), err)
}

// Sink takes a file's tables. A workbook has one for each sheet, and any other file has one.
type Sink interface {
	// Uses reports whether a column matters. Others may be left out.
	Uses(name string) bool
	// Missing describes each column that a header needs, and these names lack.
	Missing(names []string, sparse bool) []string
	// Header starts a table, or changes its columns.
	Header(*Header) error
	// Row may not keep the slice.
	Row(number int, cells []Cell) error
	// End ends a table.
	End() error
	// Skip is told of a sheet that is not read.
	Skip(name string, why error)
}

// ErrEmpty is the [ForeignError] of a file with nothing in it.
var ErrEmpty error = ForeignError{errors.New("line 1: the file is empty; it needs a header such as from,to,value and a row for each transfer")}

// ForeignError is for a file or a sheet that shows no sign of holding transfers.
type ForeignError struct{ error }

var jsonStart = regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[\]{])`)

// Read passes a file's rows to a sink.
func Read(f *unpack.File, sink Sink) error {
	if f.Workbook != nil {
		return guarded("workbook", func() error { return readWorkbook(f, sink) })
	}
	if head, _ := f.Peek(sniffBytes); isParquet(head) {
		return guarded("Parquet file", func() error { return readParquet(f, sink) })
	}
	text := bufio.NewReaderSize(usertext.NewReader(f), sniffBytes)
	head, err := text.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if jsonStart.Match(head) {
		return readJSON(text, sink)
	}
	binary := bytes.IndexByte(head, 0) >= 0
	err = readCSV(text, sink)
	if _, foreign := errors.AsType[ForeignError](err); foreign && binary {
		return ForeignError{errors.New("this is not CSV, JSON, Parquet or xlsx, nor an archive of them; check that it is the right file")}
	}
	return err
}

// guarded makes an error of a library's panic, as they trust the offsets and indexes in a file.
func guarded(format string, read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged(format, fmt.Errorf("%v", cause))
		}
	}()
	return read()
}

func damaged(format string, cause error) error {
	return fmt.Errorf("the %s is cut short or damaged (%w); fetch or export it again", format, cause)
}

// noHeader is the error for a table that lacks columns. One that lacks only one, or has rows with
// two addresses, is a trace gone wrong, and must not be passed over.
func noHeader(place string, missing []string, hasAddresses bool) error {
	err := fmt.Errorf("%sno column named %s; the file needs a header such as from,to,value", place, strings.Join(missing, ", and none named "))
	if len(missing) == 1 || hasAddresses {
		return err
	}
	return ForeignError{err}
}
