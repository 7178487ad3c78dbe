package trace

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

// role is what a column holds.
type role int

const (
	sender role = iota
	receiver
	value
	valueOut // Etherscan has a column for each direction, and value is then the incoming one
	valueUnit
	asset
	created
	tokenContract
	tokenDecimals
	logIndex
	standard
	success
	status
	failure
	failureText
	nameTag // these three are in Etherscan's CSV files
	blockNo
	unixTime
	roles
)

// columnNames are matched as fold leaves them. Of several in one header, the first here wins.
var columnNames = [roles][]string{
	sender:   {"from_address", "from", "sender", "from_addr", "sender_address", "tx_from"},
	receiver: {"to_address", "to", "recipient", "receiver", "to_addr", "recipient_address", "receiver_address", "tx_to"},
	// Exact forms come first, as cryo, BigQuery and Dune put them beside rounded ones.
	value:         {"value_wei", "value_string", "value_lossless", "value_binary", "value", "amount_wei", "amount_raw", "amount", "value_raw", "raw_value"},
	valueUnit:     {"unit", "value_unit"},
	asset:         {"asset", "token_symbol", "symbol", "currency", "token", "token_name"},
	created:       {"receipt_contract_address"},
	tokenContract: {"token_address", "token_contract", "token_contract_address", "erc20"},
	tokenDecimals: {"token_decimal", "token_decimals", "decimals"},
	logIndex:      {"log_index", "evt_index"},
	standard:      {"token_standard", "category", "type"},
	success:       {"receipt_status", "txreceipt_status", "success", "tx_success"},
	status:        {"status"},
	failure:       {"is_error"},
	failureText:   {"err_code", "error"},
	nameTag:       {"from_nametag"},
	blockNo:       {"blockno"},
	unixTime:      {"unixtimestamp"},
}

// neededNames are how errors ask for the columns that every trace has.
var neededNames = [...]string{sender: "from_address or from or sender", receiver: "to_address or to or recipient", value: "value or amount"}

// meaning is what a column's name says.
type meaning struct {
	role     role
	rank     int
	unit     Unit
	incoming bool
}

var meanings = func() map[string]meaning {
	all := map[string]meaning{}
	add := func(name string, m meaning) {
		if _, known := all[fold(name)]; !known {
			m.rank = len(all)
			all[fold(name)] = m
		}
	}
	for r, names := range columnNames {
		for _, name := range names {
			m := meaning{role: role(r)}
			if strings.Contains(name, "wei") || strings.Contains(name, "raw") {
				m.unit = Wei
			}
			add(name, m)
		}
	}
	for _, u := range unitNames {
		for _, stem := range []string{"value", "amount"} {
			add(stem+u.name, meaning{role: value, unit: u.unit})
			add(u.name+stem, meaning{role: value, unit: u.unit})
			add(stem+"in"+u.name, meaning{role: value, unit: u.unit, incoming: true})
			add(stem+"out"+u.name, meaning{role: valueOut, unit: u.unit})
		}
	}
	for _, vague := range []string{"token_value", "quantity", "value_f64"} {
		add(vague, meaning{role: value})
	}
	return all
}()

// fold keeps letters, digits and currency signs, so that "Value ($)" is not "value".
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.Is(unicode.Sc, r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// layout is where a table has each role.
type layout struct {
	*table.Header
	columns [roles]int // -1 if absent
	unit    Unit       // if the value's name gives one
	binary  bool       // the value is big-endian bytes, however they are spelled
}

func findColumns(names []string) (columns [roles]int, chosen [roles]meaning) {
	for role := range columns {
		columns[role] = -1
	}
	for i, name := range names {
		if m, known := meanings[fold(name)]; known && (columns[m.role] < 0 || m.rank < chosen[m.role].rank) {
			columns[m.role], chosen[m.role] = i, m
		}
	}
	if !chosen[value].incoming || chosen[value].unit != chosen[valueOut].unit {
		columns[valueOut] = -1
	}
	return columns, chosen
}

func missingColumns(names []string, sparse bool) (missing []string) {
	columns, _ := findColumns(names)
	for r, needed := range neededNames {
		if columns[r] < 0 && (!sparse || role(r) != receiver) {
			missing = append(missing, needed)
		}
	}
	return missing
}

func newLayout(h *table.Header) (*layout, error) {
	columns, chosen := findColumns(h.Names)
	l := &layout{Header: h, columns: columns, unit: chosen[value].unit, binary: fold(h.Names[columns[value]]) == "valuebinary"}
	for _, column := range columns[:asset] {
		if column < 0 {
			continue
		}
		name := fold(h.Names[column])
		if again := slices.IndexFunc(h.Names[column+1:], func(n string) bool { return fold(n) == name }); again >= 0 {
			return nil, h.Fault(h.Number, column+1+again, fmt.Errorf("%s has the same name; rename or remove one", h.Column(column)))
		}
	}
	return l, nil
}

func (l *layout) has(r role) bool { return l.columns[r] >= 0 }

// fromExplorer knows Etherscan's CSV files, which give amounts as its pages show them.
func (l *layout) fromExplorer() bool { return l.has(nameTag) || l.has(blockNo) && l.has(unixTime) }

// cell is empty for a role that the table lacks.
func (l *layout) cell(cells []table.Cell, r role) table.Cell {
	if !l.has(r) {
		return table.Cell{}
	}
	cell := cells[l.columns[r]]
	if cell.Kind == table.Text {
		cell.Text = unwrap(cell.Text)
	}
	return cell
}

// unwrap removes the marks that make a spreadsheet keep a cell as text: ="…" and a leading '.
func unwrap(cell string) string {
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(cell, "'")
}

// checkShape refuses a row of CSV whose fields may have moved to other columns. Only empty fields that
// have no name may be added or left out.
func (l *layout) checkShape(cells []table.Cell) (column int, err error) {
	if l.Delimiter == 0 {
		return 0, nil
	}
	if next := l.columns[value] + 1; l.Delimiter == ',' && next < len(cells) && allDigits(cells[next].Text) {
		if l.Name(next) == "" || len(cells) > len(l.Names) && len(cells[next].Text) == groupDigits {
			return next - 1, fmt.Errorf("%.90q may be one number split by a comma; %s", cells[next-1].Text+","+cells[next].Text, plainDigits)
		}
	}
	shared := min(len(cells), len(l.Names))
	if slices.ContainsFunc(cells[shared:], func(c table.Cell) bool { return c.Text != "" }) || strings.Join(l.Names[shared:], "") != "" {
		return shared, fmt.Errorf("the row has %d fields and the header %d; look for a missing field or a stray %q",
			len(cells), len(l.Names), l.Delimiter)
	}
	return 0, nil
}

var errNoReceivers = errors.New("no record has a key named " + neededNames[receiver])
