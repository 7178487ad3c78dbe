package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

const delimiters = ",;\t|"

func readCSV(text io.Reader, sink Sink) error {
	l := newLines(text)
	h, err := findHeader(l, sink)
	if err != nil {
		return err
	}
	if err := sink.Header(h); err != nil {
		return err
	}
	var cells []Cell
	for {
		fields, line, err := l.row(h.Delimiter)
		if errors.Is(err, io.EOF) {
			return sink.End()
		} else if err != nil {
			return err
		}
		if blank(fields) || slices.Equal(fields, h.Names) { // joined files repeat the header
			continue
		}
		cells = cells[:0]
		for _, field := range fields {
			cells = append(cells, Cell{Text: field})
		}
		if err := sink.Row(line, cells); err != nil {
			return err
		}
	}
}

// findHeader returns the first line that, with some delimiter, names every column.
func findHeader(l *lines, sink Sink) (*Header, error) {
	search := headerSearch{sink: sink, noun: "line"}
	hasJSON := false
	for !search.exhausted() {
		text, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if trim(text) == "" {
			continue
		}
		hasJSON = hasJSON || jsonStart.MatchString(text)
		readings := make([][]string, len(delimiters))
		for i := range readings {
			readings[i], _ = split(nil, text, delimiters[i], func() (string, bool) { return "", false }) // a title may hold any quotes
		}
		if i, found := search.try(l.number, readings...); found {
			return &Header{Names: readings[i], Noun: search.noun, Number: l.number, Delimiter: delimiters[i]}, nil
		}
	}
	if hasJSON {
		return nil, fmt.Errorf("%w; if it is JSON, remove the text above it", search.failure())
	}
	return nil, search.failure()
}
