package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// envelopeKeys are where APIs, nodes and pandas put a list of records. So is a row's number.
var envelopeKeys = []string{"result", "results", "data", "items", "rows", "records", "transactions", "transfers", "txs", "block", "blocks"}

// jsonReader finds records in any sequence of values: one to a line, in arrays, or in envelopes.
type jsonReader struct {
	decoder *jsontext.Decoder
	input   *meteredReader
	sink    Sink
	header  *Header
	records int
	columns []string // the names for rows that are arrays
}

func readJSON(text io.Reader, sink Sink) error {
	r := &jsonReader{input: &meteredReader{source: text, limit: maxRowBytes}, sink: sink}
	// The sink refuses a repeated name that matters, without remembering all the others.
	r.decoder = jsontext.NewDecoder(r.input, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	var err error
	for err == nil {
		err = r.value(false)
	}
	switch syntax, invalid := errors.AsType[*jsontext.SyntacticError](err); {
	case errors.Is(err, errTooLong):
		return fmt.Errorf("record %d: longer than the limit of %d bytes; write one record for each transfer", r.records+1, maxRowBytes)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("record %d: the JSON is cut short; fetch it again", r.records+1)
	case invalid:
		return fmt.Errorf("record %d, byte %d: this is not valid JSON: %w", r.records+1, syntax.ByteOffset+1, syntax.Err)
	case errors.Is(err, io.EOF):
		return sink.End()
	case r.input.err != nil:
		return fmt.Errorf("record %d: %w", r.records+1, r.input.err)
	}
	return err
}

// value reads a record, or whatever holds records.
func (r *jsonReader) value(inArray bool) error {
	token, err := r.decoder.ReadToken()
	switch {
	case err != nil:
		return err
	case token.Kind() == '{':
		return r.object()
	case token.Kind() != '[':
		return r.foreignIfFirst(fmt.Errorf("record %d: %.70q is not an object with from, to and value", r.records+1, token.String()))
	case inArray && !r.atContainer() && r.decoder.PeekKind() != ']':
		return r.arrayRow()
	}
	for r.decoder.PeekKind() != ']' {
		if err := r.value(true); err != nil {
			return err
		}
	}
	_, err = r.decoder.ReadToken()
	return err
}

func (r *jsonReader) foreignIfFirst(err error) error {
	if r.records == 0 {
		return ForeignError{err}
	}
	return err
}

func (r *jsonReader) atContainer() bool {
	kind := r.decoder.PeekKind()
	return kind == '{' || kind == '['
}

// object reads from after the opening brace.
func (r *jsonReader) object() error {
	names, cells := make([]string, 0, 8), make([]Cell, 0, 8)
	var others []string // texts that may explain why this is no record
	envelope := false
	for r.decoder.PeekKind() != '}' {
		token, err := r.decoder.ReadToken()
		if err != nil {
			return err
		}
		switch name := token.String(); {
		case r.sink.Uses(name) && len(names) < maxColumns:
			var cell Cell
			cell, err = r.cell()
			names, cells = append(names, name), append(cells, cell)
		case name == "columns" && r.decoder.PeekKind() == '[':
			err = r.columnNames()
		case r.atContainer() && isEnvelopeKey(name) && !r.complete(names):
			envelope, err = true, r.value(false)
		case r.decoder.PeekKind() == '"' && (r.records == 0 || name == "result") && len(others) < maxColumns:
			var cell Cell
			if cell, err = r.cell(); name == "result" {
				names, cells = append(names, name), append(cells, cell)
			}
			others = append(others, cell.Text)
		default:
			err = r.decoder.SkipValue()
		}
		if err != nil {
			return err
		}
	}
	if _, err := r.decoder.ReadToken(); err != nil {
		return err
	}
	switch complete := r.complete(names); {
	case complete && envelope:
		return fmt.Errorf("record %d: a transfer holds a list of others; export one kind", r.records)
	case envelope:
		return nil
	case !complete:
		return r.incomplete(names, cells, others)
	case !slices.ContainsFunc(cells, func(c Cell) bool { return !isContainer(c) }):
		return r.byColumn(names, cells)
	}
	return r.record(names, cells)
}

func isEnvelopeKey(name string) bool {
	return slices.Contains(envelopeKeys, strings.ToLower(name)) || strings.Trim(name, "0123456789") == ""
}

func (r *jsonReader) complete(names []string) bool {
	return r.header != nil && slices.Equal(names, r.header.Names) || len(r.sink.Missing(names, true)) == 0
}

func (r *jsonReader) incomplete(names []string, cells []Cell, others []string) error {
	place := fmt.Sprintf("record %d: ", r.records+1)
	for i, name := range names {
		if (name == "result" || name == "error") && cells[i].Text != "" && len(r.sink.Missing(names, true)) > 1 {
			return fmt.Errorf("%sthis is an API's answer with no transfers, which says %.120q; fetch it again", place, cells[i].Text)
		}
	}
	return noHeader(place, r.sink.Missing(names, false), r.records > 0 || hasTwoAddresses(others))
}

// cell keeps a number's digits, and an object or an array as its JSON.
func (r *jsonReader) cell() (Cell, error) {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return Cell{}, err
	}
	return cellOf(value), nil
}

func cellOf(value jsontext.Value) Cell {
	switch value.Kind() {
	case 'n':
		return Cell{}
	case '0':
		return Cell{string(value), Number}
	case '{', '[':
		return Cell{string(value), container}
	case '"':
		if bytes.IndexByte(value, '\\') < 0 {
			return Cell{Text: trim(string(value[1 : len(value)-1]))}
		}
		text, _ := jsontext.AppendUnquote(nil, value) // it fails only on bad UTF-8, which it replaces
		return Cell{Text: trim(string(text))}
	}
	return Cell{Text: string(value)}
}

func (r *jsonReader) record(names []string, cells []Cell) error {
	r.records++
	r.input.reset()
	if r.header == nil || !slices.Equal(names, r.header.Names) {
		r.header = &Header{Names: names, Noun: "record", Number: r.records, Sparse: true, subset: true}
		if err := r.sink.Header(r.header); err != nil {
			return err
		}
	}
	for i, cell := range cells {
		if isContainer(cell) {
			cells[i] = flatten(cell)
		}
	}
	return r.sink.Row(r.records, cells)
}
