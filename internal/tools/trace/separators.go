package trace

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

// separators decide whether 1,234 is a thousand or a fraction. Such a value is read in the likelier
// way, and at the table's end the other values must bear that out.
type separators struct{ point, comma evidence }

// evidence is about one decimal mark.
type evidence struct {
	shown bool // by a value that has one reading
	// assumed is the fault of the first value that was read with this mark, and unproved of the first
	// that the format alone does not vouch for.
	assumed, unproved error
}

func (s *separators) of(mark byte) *evidence {
	if mark == ',' {
		return &s.comma
	}
	return &s.point
}

// parse reads a number. fractional says whether its unit has fractions.
func (s *separators) parse(text string, kind table.Kind, at place, fractional bool) (number, bool) {
	n, ok := parseNumber(text)
	if !ok || n.mark == 0 || kind != table.Text && kind != table.Bytes {
		return n, ok
	}
	if len(n.fraction) != groupDigits || !ambiguous.MatchString(text) {
		s.of(n.mark).shown = true
		return n, true
	}
	// Only a locale with decimal commas saves CSV with semicolons.
	written, mark, vouched := n.mark, n.mark, false
	switch {
	case !fractional:
		mark = otherMark(written)
	case s.of(written).shown:
	case s.of(otherMark(written)).shown:
		mark = otherMark(written)
	case at.Delimiter != ';':
		mark, vouched = '.', written == '.' || at.fromExplorer() && at.Delimiter == ','
	}
	if e := s.of(mark); e.assumed == nil || !vouched && e.unproved == nil {
		advice := "write it without the separator, or with a fourth decimal"
		if !fractional {
			advice = "write wei as plain digits, or give another unit with --unit"
		}
		fault := at.fault(fmt.Errorf("%q is ambiguous, as its separator may mark thousands or a fraction; %s", text, advice))
		if e.assumed == nil {
			e.assumed = fault
		}
		if !vouched {
			e.unproved = fault
		}
	}
	if mark != written {
		n = number{whole: n.whole + n.fraction}
	}
	return n, true
}

func (s *separators) verdict() error {
	for _, mark := range []byte(".,") {
		e, other := s.of(mark), s.of(otherMark(mark))
		if e.assumed != nil && other.shown {
			return e.assumed
		} else if e.unproved != nil && !e.shown {
			return e.unproved
		}
	}
	return nil
}
