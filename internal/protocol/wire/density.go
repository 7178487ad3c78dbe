package wire

import (
	"errors"

	"github.com/ethereum/go-ethereum/rlp"
)

// An item of one byte decodes to a value of dozens, so a limit on bytes alone does not bound memory.
// A message may have freeItems, and one more for every bytesPerItem of its length. Honest messages
// that are long are mostly hashes and signatures, and stay well within that.
const (
	freeItems    = 1 << 16
	bytesPerItem = 8
)

// checkDensity counts the RLP items in data, at every depth, without allocating.
func checkDensity(data []byte) error {
	if len(data) <= freeItems {
		return nil
	}
	for allowed := freeItems + len(data)/bytesPerItem; len(data) > 0; allowed-- {
		kind, content, rest, err := rlp.Split(data)
		switch {
		case err != nil:
			return err
		case allowed == 0:
			return errors.New("the message has too many items for its length")
		case kind == rlp.List:
			data = data[len(data)-len(rest)-len(content):]
		default:
			data = rest
		}
	}
	return nil
}
