package plan

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
)

const (
	// feeKey is the one amount that is kept as a plain number, of wei.
	feeKey = "base_fee"
	// absent is the value of a parameter that only later protocols have.
	absent = "none"
)

// read sets a parameter from a text.
func read(v reflect.Value, key, text string, supply coin.Amount) error {
	hasUnit := strings.ContainsFunc(text, unicode.IsLetter)
	switch target := v.Addr().Interface().(type) {
	case *coin.Amount:
		amount, err := coin.Parse(text)
		if err == nil && amount.Cmp(supply) > 0 {
			// genesis.json has wei, so a number copied from there is out by a factor of 10^18.
			return fmt.Errorf("%s coins is more than the network has, %s: a number with no unit is coins, so write wei after a number of wei",
				amount.InCoins(), supply.InCoins())
		}
		*target = amount
		return err
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(strings.ReplaceAll(text, " ", "")))
	}
	if key == feeKey && hasUnit {
		fee, err := coin.Parse(text)
		if err != nil {
			return err
		}
		text = fee.String()
	}
	n, err := strconv.ParseUint(text, 10, v.Type().Bits())
	switch {
	case errors.Is(err, strconv.ErrRange):
		return fmt.Errorf("%.40s is too large", text)
	case err != nil && key == feeKey:
		return fmt.Errorf("%.40q is not a price of gas, such as 1.5gwei or 1500000000wei", text)
	case err != nil:
		return fmt.Errorf("%.40q is not a whole number in plain digits", text)
	case n == 0 && key == protocolKey:
		return errors.New("the first is 1")
	}
	v.SetUint(n)
	return nil
}

// show writes a parameter so that [read] takes it back.
func show(p *hashchain.Params, key string) string {
	const gwei = 1_000_000_000
	if tag := reflect.TypeOf(*p).FieldByIndex(fields[key]).Tag.Get("json"); strings.HasSuffix(tag, ",omitempty") && field(p, key).IsZero() {
		return absent
	}
	switch v := field(p, key).Interface().(type) {
	case coin.Amount:
		return v.InCoins() + " coins"
	case epoch.Span:
		return v.Duration().String()
	case uint64:
		if key == feeKey && v%gwei == 0 {
			return fmt.Sprint(v/gwei, " gwei")
		} else if key == feeKey {
			return fmt.Sprint(v, " wei")
		}
	}
	return fmt.Sprint(field(p, key))
}
