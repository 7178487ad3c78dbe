package trace

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

func oneOf(cell string, marks ...string) bool {
	return slices.ContainsFunc(marks, func(mark string) bool { return len(mark) == len(cell) && strings.EqualFold(cell, mark) })
}

// absent knows how databases, Python, R, Go and spreadsheets write a missing value.
func absent(cell string) bool {
	return oneOf(cell, "", "none", "null", "nan", "na", "n/a", `\N`, "<na>", "#n/a", "(null)", "[null]", "nil", "<nil>", "undefined", "-")
}

// isFalse includes 0.0, as pandas makes floats of a column with gaps.
func isFalse(cell string) bool { return oneOf(cell, "0", "0.0", "0x0", "0x00", "false", "f", "no") }

// reverted reports whether a row says that it failed. Blocks before Byzantium have no status.
func (l *layout) reverted(cells []table.Cell) bool {
	for _, r := range []role{success, status} {
		text := strings.ToLower(l.cell(cells, r).Text)
		if isFalse(text) || strings.HasPrefix(text, "fail") || strings.HasPrefix(text, "err") || strings.Contains(text, "revert") {
			return true
		}
	}
	for _, r := range []role{failure, failureText} {
		if text := l.cell(cells, r).Text; !absent(text) && !isFalse(text) {
			return true
		}
	}
	return false
}

// holding is what a row says that it moved.
type holding struct {
	token bool
	// named is set if the row names an asset of which its value may count whole ones.
	named bool
	// unit is set if the row gives one outright.
	unit Unit
	// raw is set if the row comes from a contract's log or API, which count in the smallest part.
	raw bool
}

// coinContracts stand for the chain's own coin in a column of tokens.
var coinContracts = []common.Address{{}, common.HexToAddress(strings.Repeat("e", 2*common.AddressLength))}

func (l *layout) holding(cells []table.Cell) (h holding, err error) {
	var denomination Unit
	filled := func(r role) bool { return l.has(r) && !absent(l.cell(cells, r).Text) }
	contract := l.cell(cells, tokenContract)
	if name := l.cell(cells, asset); filled(asset) && noAddress(contract) && isAddress(name) {
		contract = name
	} else if filled(asset) {
		h.named, denomination = true, unitOfAsset(name.Text)
	}
	if filled(valueUnit) {
		name := l.cell(cells, valueUnit).Text
		if err := h.unit.UnmarshalText([]byte(name)); err != nil {
			return h, fmt.Errorf("%.40q is not a unit: %w", name, err)
		}
	} else if denomination != Ether {
		h.unit = denomination
	}
	h.token = h.named && denomination == 0 || strings.HasPrefix(strings.ToLower(l.cell(cells, standard).Text), "erc")
	if !noAddress(contract) {
		address, err := parseAddress(contract)
		h.raw = err != nil || !slices.Contains(coinContracts, address)
	} else {
		h.raw = filled(logIndex) && denomination == 0
	}
	h.token = h.token || h.raw
	h.raw = h.raw || filled(tokenDecimals)
	return h, nil
}
