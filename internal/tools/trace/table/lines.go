package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

var (
	errOpenQuote  = errors.New("a quote is never closed; close or remove it")
	errAfterQuote = errors.New("text follows a closing quote; double any quote inside a field")
	errTooWide    = fmt.Errorf("the row has more than the limit of %d columns; check that this is the right file", maxColumns)
)

// lines splits text into numbered lines and rows. Unlike encoding/csv it bounds a row, takes a
// lone CR as a line's end, and allows spaces around quotes.
type lines struct {
	scanner  *bufio.Scanner
	number   int
	searched int      // bytes of a long line that are known to have no end in them
	fields   []string // of the last row, and used again for the next
}

func newLines(text io.Reader) *lines {
	l := &lines{scanner: bufio.NewScanner(text)}
	l.scanner.Buffer(make([]byte, 64<<10), maxRowBytes)
	l.scanner.Split(l.scanLine)
	return l
}

func (l *lines) scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data[l.searched:], "\r\n")
	if end >= 0 {
		end += l.searched
	}
	l.searched = 0
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, end == len(data)-1 && data[end] == '\r' && !atEOF:
		l.searched = max(0, len(data)-1)
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

func (l *lines) next() (string, error) {
	l.number++
	more := l.scanner.Scan()
	// The error comes first: after a failed read the scanner still gives the part of a line it has.
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("line %d: longer than the limit of %d bytes; check that this is a CSV file", l.number, maxRowBytes)
	case err != nil:
		return "", fmt.Errorf("line %d: %w", l.number, err)
	case !more:
		return "", io.EOF
	}
	return l.scanner.Text(), nil
}

// row returns the next row's fields and the line on which it starts.
func (l *lines) row(delimiter byte) (fields []string, line int, err error) {
	text, err := l.next()
	if err != nil {
		return nil, 0, err
	}
	line = l.number
	size := len(text)
	var failure error
	l.fields, err = split(l.fields[:0], text, delimiter, func() (string, bool) {
		text, failure = l.next()
		size += len(text) + 1
		return text, failure == nil && size <= maxRowBytes
	})
	switch {
	case failure != nil && !errors.Is(failure, io.EOF):
		return nil, 0, failure
	case err != nil:
		return nil, 0, fmt.Errorf("line %d, column %d: %w", line, len(l.fields)+1, err)
	}
	return l.fields, line, nil
}

// split appends trimmed fields, and on an error those before it. It calls nextLine while a quoted
// field is open.
func split(fields []string, text string, delimiter byte, nextLine func() (string, bool)) (_ []string, err error) {
	separator := string(delimiter)
	for len(fields) < maxColumns {
		field, rest, more := strings.Cut(text, separator)
		if strings.HasPrefix(trim(field), `"`) {
			if field, rest, err = unquote(text[strings.IndexByte(text, '"')+1:], nextLine); err != nil {
				return fields, err
			}
			var after string
			if after, rest, more = strings.Cut(rest, separator); trim(after) != "" {
				return fields, errAfterQuote
			}
		}
		if fields, text = append(fields, trim(field)), rest; !more {
			return fields, nil
		}
	}
	return fields, errTooWide
}

// unquote reads from just after an opening quote to the closing one.
func unquote(text string, nextLine func() (string, bool)) (field, rest string, err error) {
	var content strings.Builder
	for {
		part, after, found := strings.Cut(text, `"`)
		content.WriteString(part)
		switch {
		case !found:
			content.WriteByte('\n')
			if text, found = nextLine(); !found {
				return "", "", errOpenQuote
			}
		case strings.HasPrefix(after, `"`):
			content.WriteByte('"')
			text = after[1:]
		default:
			return content.String(), after, nil
		}
	}
}

// trim removes spaces, invisible marks such as a stray byte-order mark, and DOS's end-of-file mark.
func trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\x1a' || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
	})
}
