package trace

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

const (
	// supplyDigits is the length of the number of ether that exist.
	supplyDigits = 9

	plainDigits = "write it as plain digits"
	sayUnit     = "say which unit it is in with --unit wei, gwei or ether"
)

var hexadecimal = regexp.MustCompile(`^0[xX][0-9a-fA-F]+$`)

// reading is a value, with what is in doubt about it.
type reading struct {
	amount    coin.Amount
	rounded   error // why it may not be what was sent on the chain
	suspect   bool  // it is rounded if the table's other values say so
	inferred  bool  // only the name of its asset says that it is in ether
	overruled bool  // it looks like ether, and the user said otherwise
}

// values reads one table's values, and remembers what shows only in several of them.
type values struct {
	separators separators
	rounding   rounding
	// inferred is the unit that the first values of coins and of tokens showed.
	inferred [2]Unit
	// bare is the first value that was taken for wei for want of a unit. labelled is set once a cell gives another.
	bare     error
	labelled bool
}

// read takes the unit from the cell, a column of units, the header, the user or the row's asset, in that order.
func (v *values) read(c table.Cell, at place, held holding, chosen Unit) (r reading, err error) {
	if word, ok := decodeWord(c, at.binary); ok {
		v.rounding.exact = true
		return reading{amount: coin.FromBytes32(word)}, nil
	}
	if c.Text == "" {
		return r, errors.New("the value is missing; fill it in, or remove the row")
	} else if len(c.Text) > maxCellBytes {
		return r, fmt.Errorf("%.20q… is too long for a value; %s", c.Text, plainDigits)
	} else if at.binary && !strings.HasPrefix(c.Text, "0x") {
		return r, fmt.Errorf("%.90q is not 32 bytes; export the value as decimal text", c.Text)
	}
	text, labelled := cutUnit(c.Text)
	unit := cmp.Or(labelled, held.unit, at.unit)
	v.labelled = v.labelled || cmp.Or(labelled, held.unit) > Wei

	if len(text) > 2 && text[0] == '0' && hexadecimal.MatchString(text) {
		wei, ok := amountOf(text[2:], 16)
		if !ok {
			return r, tooLarge(c)
		}
		v.rounding.exact = true
		return v.scale(number{whole: wei.String()}, c, at, cmp.Or(unit, chosen, Wei))
	}
	inEther := unit == 0 && (at.fromExplorer() || held.named && !held.raw)
	n, ok := v.separators.parse(text, c.Kind, at, cmp.Or(unit, chosen) > Wei || inEther && chosen == 0)
	switch {
	case !ok:
		return r, fmt.Errorf("%.90q is not an amount; %s, alone or before wei, gwei or ETH", c.Text, plainDigits)
	case n.significant() == "":
		return r, nil
	case unit != 0:
	case chosen != 0:
		r, err = v.scale(n, c, at, chosen)
		r.overruled = inEther && chosen != Ether && !beyondSupply(n)
		return r, err
	case inEther:
		if unit, err = v.infer(n, at, held); err != nil {
			return r, fmt.Errorf("%q %w", c.Text, err)
		}
		r, err = v.scale(n, c, at, unit)
		r.inferred = unit == Ether && !at.fromExplorer()
		return r, err
	default:
		if _, rest := n.scaled(0); rest != "" {
			return r, fmt.Errorf("%q is not a whole number of wei, and the file gives no unit; %s", c.Text, sayUnit)
		}
		if unit = Wei; v.bare == nil {
			v.bare = at.fault(fmt.Errorf("%q has no unit, though other values have one; %s", c.Text, sayUnit))
		}
	}
	return v.scale(n, c, at, unit)
}

func beyondSupply(n number) bool {
	whole, rest := n.scaled(0)
	return rest == "" && len(whole) > supplyDigits
}

// infer finds the unit of a row that names its asset. That means whole coins, unless the table starts
// with more of them than exist: then the column only says what its wei are of.
func (v *values) infer(n number, at place, held holding) (Unit, error) {
	if held.token && at.fromExplorer() { // a token may have any supply
		return Ether, nil
	}
	unit := &v.inferred[count(held.token)]
	if *unit == 0 {
		if *unit = Ether; beyondSupply(n) {
			*unit = Wei
		}
	}
	if _, rest := n.scaled(0); *unit == Wei && rest != "" || *unit == Ether && beyondSupply(n) {
		return 0, fmt.Errorf("does not look like %v, as the values before it do; %s", *unit, sayUnit)
	}
	return *unit, nil
}

func (v *values) scale(n number, c table.Cell, at place, unit Unit) (r reading, err error) {
	digits, rest := n.scaled(unit.decimals())
	amount, ok := amountOf(digits, 10)
	if ok && rest >= "5" {
		amount, ok = amount.Add(coin.Wei(1))
	}
	if !ok {
		return r, tooLarge(c)
	}
	r.amount = amount
	if rest != "" && unit == Wei && !n.scientific {
		return r, fmt.Errorf("%q is not a whole number of wei; check the unit, which --unit or the column's name can give", c.Text)
	} else if rest != "" {
		r.rounded = fmt.Errorf("%q is finer than a wei, so floating point may have rounded it", c.Text)
	} else if r.rounded = signOfRounding(n, c, unit); r.rounded == nil && unit == Wei {
		r.suspect = v.rounding.observe(digits, c.Kind, at)
	}
	return r, nil
}

func (v *values) verdict() error {
	if v.labelled && v.bare != nil {
		return v.bare
	}
	return v.separators.verdict()
}

func tooLarge(c table.Cell) error {
	return fmt.Errorf("%.90q is 2^256 wei or more, which no account can hold", c.Text)
}

// decodeWord reads 32 big-endian bytes. Writers that do not mark text as such store digits as bytes too.
func decodeWord(c table.Cell, binary bool) (word common.Hash, ok bool) {
	unprintable := func(r rune) bool { return r < ' ' || r > '~' }
	if !binary && (c.Kind != table.Bytes || !strings.ContainsFunc(c.Text, unprintable)) {
		return word, false
	}
	b, ok := decodeBytes(c, common.HashLength)
	return common.BytesToHash(b), ok
}

// cutUnit takes a unit off the end of a value.
func cutUnit(text string) (number string, unit Unit) {
	number = strings.TrimRightFunc(text, unicode.IsLetter)
	if number == text {
		return text, 0
	} else if unit = unitNamed(text[len(number):]); unit == 0 {
		return text, 0
	}
	return strings.TrimSpace(number), unit
}
