package transfer

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/rlp"
	"github.com/holiman/uint256"

	"github.com/dbscp/dbscp/internal/base/coin"
)

// maxType is the last first byte that names a type (EIP-2718). Above it, RLP begins.
const maxType = 0x7f

var (
	errTrailing = errors.New("more follows the last field")
	errSize     = errors.New("wrong size")
)

// envelope is what an Ethereum transaction says, before any rule of this chain. Its slices point
// into the encoding.
type envelope struct {
	kind                   byte
	chainID                uint256.Int // type 0 has it in v instead
	nonce, gasLimit        uint64
	tipCap, feeCap, value  coin.Amount
	to, data               []byte
	addresses, storageKeys uint64 // counts in the access list
	signed                 []byte // the encoded fields before v
	v, r, s                uint256.Int
}

// decode reads a canonical encoding without allocating.
func decode(raw []byte) (e envelope, err error) {
	if len(raw) > 0 && raw[0] <= maxType {
		if e.kind, raw = raw[0], raw[1:]; e.kind != types.AccessListTxType && e.kind != types.DynamicFeeTxType {
			return e, fmt.Errorf("%w: type %d; send type 0, 1 or 2", ErrType, e.kind)
		}
	}
	whole := fields{rest: raw}
	f := whole.list("transaction")
	body := f.rest

	if e.kind != types.LegacyTxType {
		e.chainID = f.integer("chain id")
	}
	e.nonce = f.uint64("nonce")
	e.tipCap = f.amount("gas price or tip")
	e.feeCap = e.tipCap
	if e.kind == types.DynamicFeeTxType {
		e.feeCap = f.amount("fee cap")
	}
	e.gasLimit = f.uint64("gas limit")
	if e.to = f.bytes("receiver"); len(e.to) != 0 && len(e.to) != common.AddressLength {
		f.fail("receiver", errSize)
	}
	e.value = f.amount("value")
	e.data = f.bytes("data")
	if e.kind != types.LegacyTxType {
		e.addresses, e.storageKeys = f.accessList()
	}
	e.signed = body[:len(body)-len(f.rest)]
	e.v, e.r, e.s = f.integer("v"), f.integer("r"), f.integer("s")

	whole.leave(&f)
	return e, whole.end()
}

// fields reads the items of an RLP list in turn. After the first error every read gives zero.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) fail(name string, err error) {
	if err != nil && f.err == nil {
		f.rest, f.err = nil, fmt.Errorf("%w: %s: %w", ErrMalformed, name, err)
	}
}

// end returns the first error, which may be that items are left.
func (f *fields) end() error {
	if len(f.rest) != 0 {
		f.fail("list", errTrailing)
	}
	return f.err
}

// list enters the next item, which [fields.leave] must finish.
func (f *fields) list(name string) fields {
	content, rest, err := rlp.SplitList(f.rest)
	f.rest = rest
	f.fail(name, err)
	return fields{content, f.err}
}

func (f *fields) leave(inner *fields) {
	if err := inner.end(); err != nil {
		f.rest, f.err = nil, err
	}
}

func (f *fields) bytes(name string) []byte {
	content, rest, err := rlp.SplitString(f.rest)
	f.rest = rest
	f.fail(name, err)
	return content[:len(content):len(content)]
}

func (f *fields) skip(name string, size int) {
	if len(f.bytes(name)) != size {
		f.fail(name, errSize)
	}
}

func (f *fields) integer(name string) (n uint256.Int) {
	switch b := f.bytes(name); {
	case len(b) > 32:
		f.fail(name, errors.New("more than 256 bits"))
	case len(b) > 0 && b[0] == 0:
		f.fail(name, rlp.ErrCanonInt)
	default:
		n.SetBytes(b)
	}
	return n
}

func (f *fields) uint64(name string) uint64 {
	n := f.integer(name)
	if !n.IsUint64() {
		f.fail(name, errors.New("more than 64 bits"))
	}
	return n.Uint64()
}

func (f *fields) amount(name string) coin.Amount {
	n := f.integer(name)
	return coin.FromBytes32(n.Bytes32())
}

func (f *fields) accessList() (addresses, storageKeys uint64) {
	list := f.list("access list")
	for ; len(list.rest) > 0; addresses++ {
		entry := list.list("access list entry")
		entry.skip("access list address", common.AddressLength)
		keys := entry.list("storage keys")
		for ; len(keys.rest) > 0; storageKeys++ {
			keys.skip("storage key", common.HashLength)
		}
		entry.leave(&keys)
		list.leave(&entry)
	}
	f.leave(&list)
	return addresses, storageKeys
}
