package upgrades

import (
	"fmt"
	"strings"
)

// maxNamed validators are in one line.
const maxNamed = 8

// Changed says in one line what the plan changes.
func (p *Plan) Changed() string {
	var parts []string
	for _, c := range p.Changes {
		parts = append(parts, c.String())
	}
	return strings.Join(parts, ", ")
}

// String has the address, as anyone may take any name.
func (v Validator) String() string {
	if v.Name == "" {
		return v.Address.Hex()
	}
	return fmt.Sprintf("%s (%v)", v.Name, v.Address)
}

// Awaited names in one line the largest of those who do not approve.
func (t *Tally) Awaited() string {
	var names []string
	for _, v := range t.Missing[:min(len(t.Missing), maxNamed)] {
		names = append(names, v.String())
	}
	if more := len(t.Missing) - maxNamed; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}
