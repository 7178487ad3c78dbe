package table

import (
	"fmt"
	"regexp"
	"slices"
)

// maxTitleRows bounds the rows of text above a header.
const maxTitleRows = 100

// headerSearch looks for a header below any title, and remembers what came nearest.
type headerSearch struct {
	sink         Sink
	noun         string
	rows         int
	nearest      int
	missing      []string
	hasAddresses bool
}

// try returns the first of a row's readings that has every column.
func (s *headerSearch) try(number int, readings ...[]string) (index int, found bool) {
	s.rows++
	for i, names := range readings {
		missing := s.sink.Missing(names, false)
		if len(missing) == 0 {
			return i, true
		}
		if s.missing == nil || len(missing) < len(s.missing) {
			s.nearest, s.missing = number, missing
		}
	}
	s.hasAddresses = s.hasAddresses || hasTwoAddresses(readings[0])
	return 0, false
}

func (s *headerSearch) exhausted() bool { return s.rows > maxTitleRows }

func (s *headerSearch) failure() error {
	if s.rows == 0 {
		return ErrEmpty
	}
	return noHeader(fmt.Sprintf("%s %d: ", s.noun, s.nearest), s.missing, s.hasAddresses)
}

var address = regexp.MustCompile(`(?:\b|[xX])[0-9a-fA-F]{40}\b`)

func hasTwoAddresses(fields []string) bool {
	found := 0
	for _, field := range fields {
		found += len(address.FindAllStringIndex(field[:min(len(field), sniffBytes)], 2))
	}
	return found >= 2
}

func blank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return field != "" })
}
