package trace

import (
	"errors"
	"strings"
)

// Unit is what a value counts. The zero Unit is one that is not known.
type Unit uint8

// A coin is an ether.
const (
	Wei Unit = iota + 1
	Gwei
	Ether
)

// unitNames include the coins of the chains whose explorers write Etherscan's formats.
var unitNames = []struct {
	name string
	unit Unit
}{
	{"wei", Wei}, {"gwei", Gwei}, {"ether", Ether}, {"eth", Ether}, {"ethereum", Ether}, {"ξ", Ether}, {"coin", Ether}, {"coins", Ether},
	{"bnb", Ether}, {"matic", Ether}, {"pol", Ether}, {"avax", Ether}, {"ftm", Ether}, {"xdai", Ether},
}

func unitNamed(name string) Unit {
	for _, u := range unitNames {
		if strings.EqualFold(u.name, name) {
			return u.unit
		}
	}
	return 0
}

// unitOfAsset reads a symbol, or Etherscan's "Ethereum(ETH)". It is zero for a token.
func unitOfAsset(name string) Unit {
	if open := strings.LastIndexByte(name, '('); open >= 0 && strings.HasSuffix(name, ")") {
		name = name[open+1 : len(name)-1]
	}
	return unitNamed(name)
}

func (u Unit) decimals() int { return [...]int{Gwei: 9, Ether: 18}[u] }

func (u Unit) String() string { return [...]string{Wei: "wei", Gwei: "gwei", Ether: "ether"}[u] }

// MarshalText gives the unit's name.
func (u Unit) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// UnmarshalText reads a unit's name.
func (u *Unit) UnmarshalText(name []byte) error {
	if *u = unitNamed(string(name)); *u == 0 {
		return errors.New("it must be wei, gwei or ether")
	}
	return nil
}
