package trace

import (
	"fmt"
	"strings"
)

const (
	// floatDigits is how many significant digits a spreadsheet keeps. It writes zeros for the rest.
	floatDigits = 15
	// gweiZeros end any whole number of gwei, which people do choose.
	gweiZeros = 9
)

// rounding notices a file that went through a spreadsheet and still has plain digits. No single
// value shows that, but the file does: several long values stop at exactly [floatDigits]
// significant digits, and none goes further.
type rounding struct {
	exact   bool // some value could not have come out of a spreadsheet
	suspect string
	line    int
	several bool
}

func (r *rounding) observe(digits string, line int) {
	digits = strings.TrimLeft(digits, "0")
	significant := len(strings.TrimRight(digits, "0"))
	switch zeros := len(digits) - significant; {
	case significant > floatDigits:
		r.exact = true
	case significant < floatDigits, zeros == 0, zeros >= gweiZeros:
	case r.suspect == "":
		r.suspect, r.line = strings.Clone(digits), line
	case digits != r.suspect:
		r.several = true
	}
}

func (r *rounding) verdict() (line int, err error) {
	if r.exact || !r.several {
		return 0, nil
	}
	return r.line, fmt.Errorf("%s and other values stop at %d significant digits and none has more, "+
		"so a spreadsheet has probably rounded them; %s (if they are exact, write one in 0x hex)",
		r.suspect, floatDigits, exportAgain)
}
