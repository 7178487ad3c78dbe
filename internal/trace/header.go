package trace

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxTitleLines bounds the lines of text above the header.
	maxTitleLines = 100

	delimiters = ",;\t|"
)

// role is what a column holds.
type role int

const (
	sender role = iota
	receiver
	value
	roles
)

// columnNames are matched on letters and digits alone. Of several in one header, the first here wins.
var columnNames = [roles][]string{
	sender:   {"from_address", "from", "sender"},
	receiver: {"to_address", "to", "recipient", "receiver"},
	value:    {"value", "value_wei", "amount", "amount_wei"},
}

type header struct {
	delimiter byte
	names     []string
	columns   [roles]int // -1 if absent
}

// findHeader returns the first line that, with some delimiter, names a column for every role.
func findHeader(l *lines) (*header, error) {
	nearest, nearestLine := &header{columns: [roles]int{-1, -1, -1}}, 0
	for titles := 0; titles <= maxTitleLines; {
		text, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if trim(text) == "" {
			continue
		}
		titles++
		if nearestLine == 0 {
			nearestLine = l.number
		}
		for _, delimiter := range []byte(delimiters) {
			h := newHeader(text, delimiter)
			if len(h.missing()) == 0 {
				return h, h.checkUnique(l.number)
			}
			if len(h.missing()) < len(nearest.missing()) {
				nearest, nearestLine = h, l.number
			}
		}
	}
	if nearestLine == 0 {
		return nil, errors.New("line 1: the file is empty; it needs a header such as from,to,value and a row for each transfer")
	}
	return nil, fmt.Errorf("line %d: no column named %s; the file needs a header such as from,to,value, with values in wei",
		nearestLine, strings.Join(nearest.missing(), ", and none named "))
}

func newHeader(text string, delimiter byte) *header {
	names, _ := split(text, delimiter, func() (string, bool) { return "", false }) // a title may hold any quotes
	h := &header{delimiter: delimiter, names: names}
	for role, accepted := range columnNames {
		for _, name := range accepted {
			if h.columns[role] = indexOf(names, name); h.columns[role] >= 0 {
				break
			}
		}
	}
	return h
}

func indexOf(names []string, name string) int {
	name = fold(name)
	return slices.IndexFunc(names, func(n string) bool { return fold(n) == name })
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (h *header) missing() (names []string) {
	for role, column := range h.columns {
		if column < 0 {
			names = append(names, strings.Join(columnNames[role], " or "))
		}
	}
	return names
}

func (h *header) checkUnique(line int) error {
	for _, column := range h.columns {
		if again := indexOf(h.names[column+1:], h.names[column]); again >= 0 {
			return h.fault(line, column+1+again, fmt.Errorf("column %d has the same name; rename or remove one", column+1))
		}
	}
	return nil
}

// checkShape refuses a row whose fields may have moved to other columns. Only empty fields that
// have no name may be added or left out.
func (h *header) checkShape(fields []string) (column int, err error) {
	if next := h.columns[value] + 1; h.delimiter == ',' && next < len(fields) && allDigits(fields[next]) {
		if h.name(next) == "" || len(fields) > len(h.names) && len(fields[next]) == groupDigits {
			return next - 1, fmt.Errorf("%.90q may be one number split by a comma; %s", fields[next-1]+","+fields[next], plainDigits)
		}
	}
	shared := min(len(fields), len(h.names))
	if !blank(fields[shared:]) || !blank(h.names[shared:]) {
		return shared, fmt.Errorf("the row has %d fields and the header %d; look for a missing field or a stray %q",
			len(fields), len(h.names), h.delimiter)
	}
	return 0, nil
}

func (h *header) name(column int) string {
	if column >= len(h.names) {
		return ""
	}
	return h.names[column]
}

func (h *header) fault(line, column int, err error) error {
	if name := h.name(column); name != "" {
		return fmt.Errorf("line %d, column %d (%.40q): %w", line, column+1, name, err)
	}
	return fmt.Errorf("line %d, column %d: %w", line, column+1, err)
}
