// Package plan turns what an operator types into a set of rules, and says how two sets differ.
// It knows parameters only by their keys in genesis.json, so a new one needs nothing here.
package plan

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/usertext"
)

const protocolKey = "protocol"

// Edits are new values of some parameters. They hold no trace of order or spelling.
type Edits struct {
	values hashchain.Params
	keys   map[string]bool
}

// Change is one parameter's old and new value, as people read and type them.
type Change struct {
	Key  string `json:"key"`
	From string `json:"from"`
	To   string `json:"to"`
}

func (c Change) String() string { return fmt.Sprintf("%s from %s to %s", c.Key, c.From, c.To) }

// fields are where the parameters are in a [hashchain.Params], by key.
var fields = func() map[string][]int {
	found := map[string][]int{}
	for _, f := range reflect.VisibleFields(reflect.TypeFor[hashchain.Params]()) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" {
			found[key] = f.Index
		}
	}
	return found
}()

func field(p *hashchain.Params, key string) reflect.Value {
	return reflect.ValueOf(p).Elem().FieldByIndex(fields[key])
}

// Keys lists the parameters: the protocol, and then the others in the order of the alphabet.
func Keys() []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(fields)), func(key string) bool { return key == protocolKey })
	return slices.Insert(others, 0, protocolKey)
}

// Parse reads pairs of the form KEY=VALUE. No amount can sensibly be above the network's supply.
func Parse(pairs []string, supply coin.Amount) (*Edits, error) {
	e := &Edits{keys: map[string]bool{}}
	for _, pair := range pairs {
		key, text, _ := strings.Cut(pair, "=")
		key, text = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_"), strings.TrimSpace(text)
		key = strings.TrimPrefix(key, "params.")
		switch {
		case key == "" || text == "":
			return nil, fmt.Errorf("%.60q is not of the form KEY=VALUE, such as subsidy=50", pair)
		case fields[key] == nil:
			return nil, fmt.Errorf("there is no parameter %.40q: did you mean %q?", key, usertext.Nearest(key, Keys()))
		}
		earlier := show(&e.values, key)
		if err := read(field(&e.values, key), key, text, supply); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		if now := show(&e.values, key); e.keys[key] && now != earlier {
			return nil, fmt.Errorf("%s is given twice, as %s and as %s", key, earlier, now)
		}
		e.keys[key] = true
	}
	return e, nil
}

// Apply returns some rules as edited. What a new protocol adds takes its default from the old rules,
// unless it is edited too.
func (e *Edits) Apply(old hashchain.Params) (hashchain.Params, error) {
	protocol := cmp.Or(e.values.Protocol, old.Version())
	next := old.Under(protocol)
	for key := range e.keys {
		field(&next, key).Set(field(&e.values, key))
	}
	settled := next.Under(protocol)
	switch lost := Changes(next, settled); {
	case len(lost) == 0:
		return settled, settled.Check()
	case lost[0].To == absent:
		return old, fmt.Errorf("protocol %d has no parameter %s: name a later one with --protocol", protocol, lost[0].Key)
	default:
		return old, fmt.Errorf("%s cannot be 0", lost[0].Key)
	}
}

// Changes lists the parameters in which two sets of rules differ.
func Changes(old, next hashchain.Params) []Change {
	old.Protocol, next.Protocol = old.Version(), next.Version()
	changes := []Change{}
	for _, key := range Keys() {
		if c := (Change{key, show(&old, key), show(&next, key)}); c.From != c.To {
			changes = append(changes, c)
		}
	}
	return changes
}
