package trace

import (
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/dbscp/dbscp/internal/base/coin"
)

const groupDigits = 3

var (
	scientific = regexp.MustCompile(`^([0-9]*)(?:([.,])([0-9]*))?[eE]([-+]?[0-9]{1,3})$`)
	// A point or comma followed by three digits could start a fraction or a group.
	ambiguous = regexp.MustCompile(`^[1-9][0-9]{0,2}[.,][0-9]{3}$`)
	grouped   = regexp.MustCompile(`^[1-9][0-9]{0,2}(?:([.,'’_ \x{a0}\x{2009}\x{202f}])[0-9]{3})+$`)
)

// number is a decimal as it was written: whole.fraction × 10^exponent.
type number struct {
	whole, fraction string
	exponent        int
	scientific      bool
	mark            byte // the decimal mark that its spelling shows, if it shows one
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// parseNumber reads digits with any groups, fraction and exponent. What is [ambiguous] it reads as a fraction.
func parseNumber(text string) (n number, ok bool) {
	if allDigits(text) {
		return number{whole: text}, true
	}
	if strings.ContainsAny(text, "eE") {
		m := scientific.FindStringSubmatch(text)
		if m == nil || m[1]+m[3] == "" {
			return n, false
		}
		n = number{whole: m[1], fraction: m[3], scientific: true}
		if n.exponent, _ = strconv.Atoi(m[4]); m[2] != "" {
			n.mark = m[2][0]
		}
		return n, true
	}
	if i := strings.LastIndexAny(text, ".,"); i >= 0 && strings.IndexByte(text, text[i]) == i {
		if text, n.mark, n.fraction = text[:i], text[i], text[i+1:]; !allDigits(n.fraction) {
			return n, false
		}
		if text == "" || allDigits(text) {
			n.whole = text
			return n, true
		}
	}
	m := grouped.FindStringSubmatch(text)
	if m == nil {
		return n, false
	}
	if m[1] == "." || m[1] == "," {
		n.mark = otherMark(m[1][0])
	}
	n.whole = strings.ReplaceAll(text, m[1], "")
	return n, allDigits(n.whole)
}

// significant is the digits from the first to the last that is not zero.
func (n number) significant() string { return strings.Trim(n.whole+n.fraction, "0") }

// scaled returns the digits of the whole part of n × 10^decimals, with no leading zero, and those left over.
func (n number) scaled(decimals int) (whole, rest string) {
	digits := n.whole + n.fraction
	switch point := len(n.whole) + n.exponent + decimals; {
	case point < 0:
		rest = "0" + digits
	case point > len(digits):
		whole = digits + strings.Repeat("0", point-len(digits))
	default:
		whole, rest = digits[:point], digits[point:]
	}
	return strings.TrimLeft(whole, "0"), strings.TrimRight(rest, "0")
}

func amountOf(digits string, base int) (coin.Amount, bool) {
	if small, err := strconv.ParseUint(digits, base, 64); err == nil || digits == "" {
		return coin.Wei(small), true
	}
	wei, _ := new(big.Int).SetString(digits, base)
	return coin.FromBig(wei)
}

func allDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}
