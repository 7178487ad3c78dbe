package coin

import (
	"fmt"
	"regexp"
	"strings"
)

// maxTextBytes leaves room for any amount, with every decimal and a unit.
const maxTextBytes = 128

var (
	amountText = regexp.MustCompile(`^([0-9]+)(?:\.([0-9]+))? ?([a-zA-Z]*)$`)
	// unitDecimals is how many decimal places each unit lies above the wei.
	unitDecimals = map[string]int{"": Decimals, "coin": Decimals, "coins": Decimals, "gwei": 9, "wei": 0}
)

// InCoins returns a in coins, exactly, with no trailing zeros.
func (a Amount) InCoins() string {
	digits := a.String()
	digits = strings.Repeat("0", max(Decimals+1-len(digits), 0)) + digits
	whole, fraction := digits[:len(digits)-Decimals], digits[len(digits)-Decimals:]
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".")
}

// Parse reads an amount as people type it: coins (1.5), or a number and a unit (20gwei, 7wei).
// It never rounds, and refuses whatever two readers could take for different amounts.
func Parse(text string) (Amount, error) {
	refuse := func(format string, args ...any) (Amount, error) {
		return Amount{}, fmt.Errorf("%.40q %s", text, fmt.Sprintf(format, args...))
	}
	text = strings.TrimSpace(text)
	parts := amountText.FindStringSubmatch(text)
	switch {
	case len(text) > maxTextBytes:
		return refuse("is too long for an amount")
	case strings.HasPrefix(text, "-"):
		return refuse("is negative")
	case strings.Contains(text, ","):
		return refuse("is ambiguous: write no comma, and a point before any decimals, as in 1500 or 1.5")
	case parts == nil:
		return refuse("is not an amount: write plain digits, as in 1000, 0.5, 20gwei or 7wei")
	}
	whole, fraction, unit := parts[1], parts[2], strings.ToLower(parts[3])
	decimals, known := unitDecimals[unit]
	if !known {
		return refuse("has an unknown unit: give none for coins, or gwei or wei")
	}
	if len(fraction) > decimals {
		return refuse("has too many decimals: at most %d fit, as a wei cannot be divided", decimals)
	}
	var a Amount
	if a.UnmarshalText([]byte(whole+fraction+strings.Repeat("0", decimals-len(fraction)))) != nil {
		return refuse("is too large: an amount is below 2^256 wei")
	}
	return a, nil
}
