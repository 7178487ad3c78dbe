package trace

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

const (
	// floatDigits is how many significant digits a double, and so a spreadsheet, is sure to keep.
	floatDigits  = 15
	singleDigits = 6
	// shortenedExponent is where a spreadsheet starts to show a number with six digits.
	shortenedExponent = 11
	// gweiZeros end any whole number of gwei, which people do choose.
	gweiZeros = 9
	// decimalZeros follow the point of BigQuery's NUMERIC. A float is printed with fewer.
	decimalZeros = 9

	exportAgain = "use the original export, import the column as text, or take the values as they are with --accept-rounded"
)

// signOfRounding says why a value, taken alone, may have lost digits.
func signOfRounding(n number, c table.Cell, unit Unit) error {
	whole, _ := n.scaled(0)
	switch length := max(len(whole), len(n.significant())); {
	case c.Kind == table.Double && length > floatDigits, c.Kind == table.Single && length > singleDigits:
		return fmt.Errorf("%s is stored as floating point, which may have rounded it", c.Text)
	case c.Kind == table.Double, c.Kind == table.Single, length == 0:
	case n.scientific && (unit == Wei || n.exponent >= shortenedExponent): // Etherscan itself writes 1.08e-05
		return fmt.Errorf("%q is in scientific notation, so a spreadsheet or pandas may have rounded it", c.Text)
	case unit == Wei && n.fraction != "" && len(n.fraction) < decimalZeros && length > floatDigits:
		return fmt.Errorf("%q was written from floating point, which may have rounded it", c.Text)
	}
	return nil
}

// rounding notices wei that went through floating point and still have plain digits. No single value
// shows that, but a table does: several long values stop where a float stops, and none goes further.
type rounding struct {
	exact   bool // some value could not have come out of a float
	suspect string
	at      place
	several bool
	sent    int // the suspects that are transfers
}

func (r *rounding) observe(digits string, kind table.Kind, at place) (suspect bool) {
	significant := len(strings.TrimRight(digits, "0"))
	switch zeros := len(digits) - significant; {
	case kind == table.Exact, significant > floatDigits && (kind != table.Number || !printsAsDouble(digits)):
		r.exact = true
		return false
	case significant < floatDigits, zeros == 0, zeros >= gweiZeros:
		return false
	case r.suspect == "":
		r.suspect, r.at = strings.Clone(digits), at
	case digits != r.suspect:
		r.several = true
	}
	return true
}

// printsAsDouble reports whether JavaScript or jq, which keep up to 17 digits, could have written these.
func printsAsDouble(digits string) bool {
	double, err := strconv.ParseFloat(digits, 64)
	return err == nil && strconv.FormatFloat(double, 'f', -1, 64) == digits
}

func (r *rounding) verdict() error {
	if r.exact || !r.several {
		return nil
	}
	return r.at.fault(fmt.Errorf("%s and other values stop at the digits that floating point keeps, and none has more, "+
		"so a spreadsheet or a script has probably rounded them; %s", r.suspect, exportAgain))
}
