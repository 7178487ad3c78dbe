package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// container is the kind of a JSON object or array, until it is flattened.
const container = Single + 1

func isContainer(c Cell) bool { return c.Kind == container }

// elements reads a container that is known to be valid. Those of an array have empty keys.
type elements struct {
	decoder *jsontext.Decoder
	keyed   bool
}

func elementsOf(c Cell) elements {
	decoder := jsontext.NewDecoder(strings.NewReader(c.Text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	open, _ := decoder.ReadToken()
	return elements{decoder, open.Kind() == '{'}
}

func (e elements) next() (key string, cell Cell, ok bool) {
	if kind := e.decoder.PeekKind(); kind == '}' || kind == ']' {
		return "", Cell{}, false
	}
	if e.keyed {
		token, _ := e.decoder.ReadToken()
		key = token.String()
	}
	value, err := e.decoder.ReadValue()
	return key, cellOf(value), err == nil
}

// flatten finds the text in an object that stands for an address or a number, as Blockscout and
// ethers write them.
func flatten(c Cell) Cell {
	for e := elementsOf(c); ; {
		key, cell, ok := e.next()
		if !ok {
			return Cell{Text: c.Text}
		} else if slices.Contains([]string{"hash", "address", "hex", "_hex"}, key) && cell.Kind == Text {
			return cell
		}
	}
}

// byColumn reads an object that has a container for each column, as pandas writes by default.
func (r *jsonReader) byColumn(names []string, containers []Cell) error {
	columns := make([]elements, len(containers))
	for i, c := range containers {
		columns[i] = elementsOf(c)
	}
	cells := make([]Cell, len(columns))
	for {
		key, first, more := columns[0].next()
		cells[0] = first
		for i := 1; i < len(columns); i++ {
			theirs, cell, ok := columns[i].next()
			if cells[i] = cell; theirs != key || ok != more {
				return fmt.Errorf("record %d: %.40q and %.40q do not have the same rows; write one record for each transfer", r.records+1, names[0], names[i])
			}
		}
		if !more {
			return nil
		}
		if err := r.record(names, cells); err != nil {
			return err
		}
	}
}

// columnNames reads the names that come ahead of rows that are arrays.
func (r *jsonReader) columnNames() error {
	if _, err := r.decoder.ReadToken(); err != nil {
		return err
	}
	cells, err := r.restOfArray()
	r.columns = texts(cells)
	return err
}

// arrayRow reads from after the opening bracket. If no names came ahead, the first row has them.
func (r *jsonReader) arrayRow() error {
	cells, err := r.restOfArray()
	if err != nil {
		return err
	}
	if r.columns == nil {
		r.columns, cells = texts(cells), nil
	}
	switch missing := r.sink.Missing(r.columns, false); {
	case len(missing) > 0:
		return noHeader("record 1: ", missing, r.records > 0 || hasTwoAddresses(r.columns) || hasTwoAddresses(texts(cells)))
	case cells == nil:
		return nil
	case len(cells) != len(r.columns):
		return fmt.Errorf("record %d: it has %d fields and the header %d; look for a missing field", r.records+1, len(cells), len(r.columns))
	}
	return r.record(r.columns, cells)
}

func (r *jsonReader) restOfArray() (cells []Cell, err error) {
	for r.decoder.PeekKind() != ']' {
		cell, err := r.cell()
		if err != nil {
			return nil, err
		}
		if cells = append(cells, cell); len(cells) > maxColumns {
			return nil, fmt.Errorf("record %d: %w", r.records+1, errTooWide)
		}
	}
	_, err = r.decoder.ReadToken()
	return cells, err
}

func texts(cells []Cell) []string {
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.Text
	}
	return texts
}
