package trace

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/tools/trace/table"
)

// maxCellBytes leaves room for an amount with 78 digits, separators and BigQuery's 38 decimals, and
// for 32 bytes that are each escaped.
const maxCellBytes = 256

// noAddress knows how exports say that a transaction has no receiver.
func noAddress(c table.Cell) bool {
	return absent(c.Text) || oneOf(c.Text, "0x", `\x`, `\\x`, "b''", "contract creation", "[contract creation]", "contract created")
}

func isAddress(c table.Cell) bool {
	if len(c.Text) < common.AddressLength {
		return false
	}
	_, err := parseAddress(c)
	return err == nil
}

func parseAddress(c table.Cell) (common.Address, error) {
	if c.Text == "" {
		return common.Address{}, errors.New("the address is missing; fill it in, or remove the row if it holds totals or units")
	}
	if b, ok := decodeBytes(c, common.AddressLength); ok {
		return common.Address(b), nil
	}
	// A log's topic is an address after twelve zeros.
	const padding = common.HashLength - common.AddressLength
	if b, ok := decodeBytes(c, common.HashLength); ok && bytes.Count(b[:padding], []byte{0}) == padding {
		return common.Address(b[padding:]), nil
	}
	return common.Address{}, fmt.Errorf("%.90q is not an address; write 0x and 40 hex digits", c.Text)
}

// decodeBytes reads exactly size bytes: as they are, in hex (with 0x, PostgreSQL's \x or nothing
// ahead), in BigQuery's base64, or escaped as Python and DuckDB print them.
func decodeBytes(c table.Cell, size int) ([]byte, bool) {
	text := c.Text
	if c.Kind == table.Bytes && len(text) == size {
		return []byte(text), true
	} else if len(text) > maxCellBytes {
		return nil, false
	}
	if inner, ok := strings.CutPrefix(text, "HexBytes('"); ok {
		text = strings.TrimSuffix(inner, "')")
	}
	if prefix := len(text) - 2*size; prefix >= 0 && oneOf(text[:prefix], "", "0x", `\x`, `\\x`) {
		if b, err := hex.DecodeString(text[prefix:]); err == nil {
			return b, true
		}
	}
	if len(text) == base64.StdEncoding.EncodedLen(size) {
		if b, err := base64.StdEncoding.Strict().DecodeString(text); err == nil && len(b) == size {
			return b, true
		}
	}
	b, ok := unescape(text)
	return b, ok && len(b) == size
}

// unescape wants at least one \x, so that a name of the right length is not taken for bytes.
func unescape(text string) (b []byte, ok bool) {
	if len(text) > 2 && text[0] == 'b' && (text[1] == '\'' || text[1] == '"') && text[len(text)-1] == text[1] {
		text = text[2 : len(text)-1]
	}
	// Hex that has lost some digits is \x and then more of them.
	if digits, isHex := strings.CutPrefix(text, `\x`); !strings.Contains(text, `\x`) || isHex && !strings.Contains(digits, `\`) {
		return nil, false
	}
	for text != "" {
		if text[0] == '\'' {
			b, text = append(b, '\''), text[1:]
			continue
		}
		char, multibyte, rest, err := strconv.UnquoteChar(text, '\'')
		if err != nil || multibyte {
			return nil, false
		}
		b, text = append(b, byte(char)), rest
	}
	return b, true
}
