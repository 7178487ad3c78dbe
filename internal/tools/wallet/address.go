package wallet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ethereum/go-ethereum/common"
)

// ParseAddress reads an address. One in mixed case must have its EIP-55 checksum.
func ParseAddress(text string) (address common.Address, err error) {
	text = strings.TrimSpace(text)
	if address.UnmarshalText([]byte(text)) != nil {
		return common.Address{}, fmt.Errorf("an address is 0x and 40 hexadecimal digits, and this has %d characters in all", len([]rune(text)))
	}
	// The error does not offer the right checksum, as that would bless the mistyped address.
	if digits := text[2:]; digits != strings.ToLower(digits) && digits != strings.ToUpper(digits) && digits != address.Hex()[2:] {
		return common.Address{}, errors.New("the address has a wrong checksum, so it is probably mistyped: copy it again")
	}
	return address, nil
}

// ParseHash reads a transaction's hash.
func ParseHash(text string) (hash common.Hash, err error) {
	if hash.UnmarshalText([]byte(strings.TrimSpace(text))) != nil {
		return common.Hash{}, fmt.Errorf("%.80q is not a transaction's hash, which is 0x and 64 hexadecimal digits", text)
	}
	return hash, nil
}
