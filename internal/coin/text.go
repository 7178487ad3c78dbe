package coin

import "strings"

// InCoins returns a in coins, exactly, with no trailing zeros.
func (a Amount) InCoins() string {
	digits := a.String()
	digits = strings.Repeat("0", max(Decimals+1-len(digits), 0)) + digits
	whole, fraction := digits[:len(digits)-Decimals], digits[len(digits)-Decimals:]
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".")
}
