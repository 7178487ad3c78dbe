package funding

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

// maxFileBytes leaves room for a few million accounts.
const maxFileBytes = 256 << 20

var (
	// addressLike also matches a mistyped address, whose row must not pass for a title.
	addressLike = regexp.MustCompile(`(?i)0x[0-9a-f]|[0-9a-f]{20}`)
	// thousands is 1.500 as much of Europe writes 1500.
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}(\D|$)`)

	addressWords = []string{"address", "account", "wallet", "recipient", "to"}
	amountWords  = []string{"amount", "balance", "value"}
	units        = map[string]string{"wei": "wei", "gwei": "gwei", "coin": "", "coins": "", "eth": "", "ether": ""}
)

const layout = "a line is ADDRESS,AMOUNT, and other columns need a header that names address and amount"

// AddFile adds the accounts of a table with an address and an amount on each line. With a header
// the columns may be any, in any order, and the amount's may name its unit.
func (l *List) AddFile(path string) error {
	data, err := usertext.ReadFile(path, maxFileBytes)
	if err != nil {
		return err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(string(data))
	if strings.ContainsRune(text, 0) || strings.HasPrefix(strings.TrimSpace(text), "{") || strings.HasPrefix(strings.TrimSpace(text), "[") {
		return fmt.Errorf("%s is not a table in plain text: save it as CSV, with an address and an amount on each line", path)
	}
	rows := csv.NewReader(strings.NewReader(text))
	rows.Comma, rows.Comment, rows.FieldsPerRecord = separatorOf(text), '#', -1
	rows.TrimLeadingSpace = rows.Comma != '\t' // there, two in a row are an empty cell
	t := table{columns: columns{address: 0, amount: 1, count: 2}, decimalComma: rows.Comma == ';'}
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) && t.begun {
			return checkComments(path, text, t.columns)
		} else if errors.Is(err, io.EOF) {
			return fmt.Errorf("%s lists no account: %s", path, layout)
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		line, _ := rows.FieldPos(0)
		place := fmt.Sprintf("%s, line %d", path, line)
		address, amount, isAccount, err := t.read(trim(cells))
		if err != nil {
			return fmt.Errorf("%s: %w", place, err)
		}
		if isAccount {
			if err := l.add(place, address, amount); err != nil {
				return err
			}
		}
	}
}

// checkComments refuses a line that was passed over as a comment, but may be an account named "#1".
func checkComments(path, text string, c columns) error {
	for i, line := range strings.Split(text, "\n") {
		if c.address > 0 && strings.HasPrefix(line, "#") && addressLike.MatchString(line) {
			return fmt.Errorf("%s, line %d: it may be a comment or an account: delete it, or put its first cell in quotes", path, i+1)
		}
	}
	return nil
}

// separatorOf returns what stands next to the first address, or failing that a comma.
func separatorOf(text string) rune {
	const separators = ",;\t|="
	for line := range strings.Lines(text) {
		at := addressLike.FindStringIndex(line)
		if at == nil || strings.HasPrefix(line, "#") {
			continue
		}
		after := strings.TrimLeft(strings.TrimLeftFunc(line[at[0]:], isAlphanumeric), `" `)
		before := strings.TrimRight(line[:at[0]], `" `)
		switch {
		case after != "" && strings.IndexByte(separators, after[0]) >= 0:
			return rune(after[0])
		case before != "" && strings.IndexByte(separators, before[len(before)-1]) >= 0:
			return rune(before[len(before)-1])
		}
		return ' '
	}
	return ','
}

func isAlphanumeric(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// trim drops the spaces around cells, and the empty cells at a row's end.
func trim(cells []string) []string {
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// columns says where a row has what.
type columns struct {
	address, amount, count int
	unit                   string // of an amount that names none
}

// table follows a file from its titles, through its header, to its accounts.
type table struct {
	columns
	decimalComma bool // the file is from where a point may group digits
	headed       bool
	begun        bool
	unread       error // why the last row above the accounts is no header
}

func (t *table) read(cells []string) (address, amount string, isAccount bool, err error) {
	switch {
	case len(cells) == 0:
		return "", "", false, nil
	case !t.begun && !t.headed && !slices.ContainsFunc(cells, addressLike.MatchString):
		var header columns
		if header, t.unread = readHeader(cells); t.unread == nil {
			t.columns, t.headed = header, true
		}
		return "", "", false, nil
	case t.unread != nil: // it may have named a unit, or another order
		return "", "", false, fmt.Errorf("the line above the first account is no header: %w", t.unread)
	case len(cells) > t.count:
		return "", "", false, fmt.Errorf("it has %d cells, and %d are expected: write no comma in an amount; %s", len(cells), t.count, layout)
	case len(cells) <= t.address || cells[t.address] == "":
		return "", "", false, errors.New("it has no address: delete it if it is a total or a note")
	case len(cells) <= t.amount || cells[t.amount] == "":
		return "", "", false, fmt.Errorf("it has no amount: %s", layout)
	}
	t.begun, address, amount = true, cells[t.address], cells[t.amount]
	if t.decimalComma && thousands.MatchString(amount) {
		return "", "", false, fmt.Errorf("%q is ambiguous in a file with semicolons: write thousands with no point, or add a fourth decimal", amount)
	}
	if unicode.IsDigit(rune(amount[len(amount)-1])) {
		amount += t.unit
	}
	return address, amount, true, nil
}

// camelCase finds where balanceWei is two words.
var camelCase = regexp.MustCompile(`([a-z]{2})([A-Z])`)

func readHeader(cells []string) (c columns, err error) {
	var addresses, amounts []int
	for i, cell := range cells {
		words := strings.FieldsFunc(strings.ToLower(camelCase.ReplaceAllString(cell, "$1 $2")), func(r rune) bool { return !isAlphanumeric(r) })
		has := func(known []string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(known, word) })
		}
		unitAt := slices.IndexFunc(words, func(word string) bool { _, ok := units[word]; return ok })
		switch {
		case has([]string{"unit", "units", "denom"}):
			return c, fmt.Errorf("a column %.40q is not read: put the unit after each amount, or in the header, as in amount_wei", cell)
		case has(amountWords) || unitAt >= 0 && !has(addressWords):
			if amounts = append(amounts, i); unitAt >= 0 {
				c.unit = units[words[unitAt]]
			}
		case has(addressWords):
			addresses = append(addresses, i)
		}
	}
	if len(addresses) != 1 || len(amounts) != 1 {
		return c, fmt.Errorf("it names %d columns as address and %d as amount, and must name one of each; begin a comment with #", len(addresses), len(amounts))
	}
	c.address, c.amount, c.count = addresses[0], amounts[0], len(cells)
	return c, nil
}
