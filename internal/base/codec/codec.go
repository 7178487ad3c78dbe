// Package codec turns protocol values into the bytes that are sent, stored, hashed and signed.
//
// The encoding is RLP. It is canonical: a value has one encoding, and decoding refuses any other.
package codec

import (
	"crypto/sha256"
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/rlp"
)

// Encode returns the encoding of v. It panics if v's type has none, which no input can cause.
func Encode(v any) []byte {
	data, err := rlp.EncodeToBytes(v)
	if err != nil {
		panic(fmt.Sprintf("codec: %T: %v", v, err))
	}
	return data
}

// Decode reads exactly one T from data.
func Decode[T any](data []byte) (*T, error) {
	v := new(T)
	if err := rlp.DecodeBytes(data, v); err != nil {
		return nil, err
	}
	return v, nil
}

// DecodeStored reads a T whose first field is its format. It looks at that alone first, since the
// rest may differ in a newer one. Its errors name what is being read.
func DecodeStored[T any](what string, format uint64, data []byte) (*T, error) {
	items, _, _ := rlp.SplitList(data)
	found, _, _ := rlp.SplitUint64(items) // or 0
	if found > format {
		return nil, fmt.Errorf("%s has format %d, and this dbscp reads format %d: install a newer dbscp", what, found, format)
	}
	v, err := Decode[T](data)
	if err != nil || found != format {
		return nil, fmt.Errorf("%s is damaged", what)
	}
	return v, nil
}

// Hash returns the SHA-256 of a domain tag and the encoding of v.
func Hash(tag string, v any) common.Hash {
	return sha256.Sum256(append(domain(tag), Encode(v)...))
}

// Statement returns what a key signs, or evaluates its VRF on, to say v on one network:
// a domain tag, the genesis hash and the encoding of v.
func Statement(tag string, genesis common.Hash, v any) []byte {
	return append(append(domain(tag), genesis[:]...), Encode(v)...)
}

func domain(tag string) []byte { return []byte("dbscp/" + tag + "\x00") }
