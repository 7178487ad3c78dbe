package trace

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/coin"
)

const (
	groupDigits = 3
	// maxValueBytes leaves room for the 78 digits of an amount with separators and padding.
	maxValueBytes = 256

	plainDigits = "write wei as plain digits"
	exportAgain = "use the original export, or import the column as text"
)

var (
	hexadecimal = regexp.MustCompile(`^0[xX][0-9a-fA-F]+$`)
	scientific  = regexp.MustCompile(`^[0-9.,]+[eE][-+]?[0-9]+$`)
	// A point or comma followed by three digits could start a fraction or a group.
	ambiguous    = regexp.MustCompile(`^[0-9]{1,3}[.,][0-9]{3}$`)
	zeroFraction = regexp.MustCompile(`^(.*[0-9])([.,])0+$`)
	grouped      = regexp.MustCompile(`^[1-9][0-9]{0,2}(?:([.,'’_ \x{a0}\x{2009}\x{202f}])[0-9]{3})+$`)
)

// unwrap removes the marks that make a spreadsheet keep a cell as text: ="…" and a leading '.
func unwrap(cell string) string {
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(cell, "'")
}

// absent knows how databases, Python and spreadsheets write a missing value.
func absent(cell string) bool {
	return slices.ContainsFunc([]string{"", "none", "null", "nan", "na", "n/a", `\N`}, func(mark string) bool {
		return strings.EqualFold(cell, mark)
	})
}

func parseAddress(cell string) (common.Address, error) {
	if cell == "" {
		return common.Address{}, errors.New("the address is missing; fill it in, or remove the row if it holds totals or units")
	}
	if !common.IsHexAddress(cell) {
		return common.Address{}, fmt.Errorf("%.90q is not an address; write 0x and 40 hex digits", cell)
	}
	return common.HexToAddress(cell), nil
}

func (r *reader) parseValue(cell string, line int) (coin.Amount, error) {
	if len(cell) > maxValueBytes {
		return coin.Amount{}, fmt.Errorf("%.20q… is too long for a value; %s", cell, plainDigits)
	}
	wei := new(big.Int)
	if hexadecimal.MatchString(cell) {
		wei.SetString(cell[2:], 16)
		r.rounding.exact = true
	} else {
		digits, err := decimalDigits(cell)
		if err != nil {
			return coin.Amount{}, err
		}
		wei.SetString(digits, 10)
		r.rounding.observe(digits, line)
	}
	amount, ok := coin.FromBig(wei)
	if !ok {
		return coin.Amount{}, fmt.Errorf("%.90q is 2^256 wei or more, which no account can hold", cell)
	}
	return amount, nil
}

// decimalDigits returns the digits of a whole number that can be read in only one way.
func decimalDigits(cell string) (string, error) {
	switch {
	case allDigits(cell):
		return cell, nil
	case scientific.MatchString(cell):
		return "", fmt.Errorf("%q is in scientific notation, so a spreadsheet may have rounded it; %s", cell, exportAgain)
	case ambiguous.MatchString(cell):
		return "", fmt.Errorf("%q is ambiguous, as its separator may mark thousands or a fraction; %s", cell, plainDigits)
	}
	if digits, ok := ungroup(cell); ok {
		return digits, nil
	}
	if m := zeroFraction.FindStringSubmatch(cell); m != nil && !strings.Contains(m[1], m[2]) {
		if digits, ok := ungroup(m[1]); ok && len(digits) <= floatDigits {
			return digits, nil
		} else if ok {
			return "", fmt.Errorf("%q was written from floating point, which may have rounded it; %s", cell, exportAgain)
		}
	}
	return "", fmt.Errorf("%q is not a whole number of wei; %s", cell, plainDigits)
}

// ungroup accepts digits, or groups of them with one kind of separator.
func ungroup(number string) (digits string, ok bool) {
	if m := grouped.FindStringSubmatch(number); m != nil {
		number = strings.ReplaceAll(number, m[1], "")
	}
	return number, allDigits(number)
}

func allDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
