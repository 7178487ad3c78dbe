package local

import (
	"encoding/binary"
	"hash/crc32"
)

// sealBytes is the size of a seal: a checksum of all that follows it, then the payload's length.
const sealBytes = 4 + 8

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func seal(payload []byte) []byte {
	sealed := make([]byte, sealBytes, sealBytes+len(payload))
	binary.BigEndian.PutUint64(sealed[4:], uint64(len(payload)))
	sealed = append(sealed, payload...)
	binary.BigEndian.PutUint32(sealed, crc32.Checksum(sealed[4:], castagnoli))
	return sealed
}

// unseal ignores bytes past the payload, which a longer value leaves when overwritten in place.
func unseal(sealed []byte) (payload []byte, intact bool) {
	if len(sealed) < sealBytes {
		return nil, false
	}
	size := binary.BigEndian.Uint64(sealed[4:])
	if size > uint64(len(sealed)-sealBytes) {
		return nil, false
	}
	sealed = sealed[:sealBytes+size]
	if binary.BigEndian.Uint32(sealed) != crc32.Checksum(sealed[4:], castagnoli) {
		return nil, false
	}
	return sealed[sealBytes:], true
}
