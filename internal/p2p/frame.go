package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

// A frame is a message after its size, in big-endian order.
//
// go-msgio has the same format, but not what the lanes need of it. Its writer copies each message whole, of up to
// 16 MiB and once for each peer, and cannot join small ones. Its reader rounds a buffer up to a power of two from a
// pool, to which the handler could never return it, so the budgets would undercount by up to half.
const headerBytes = 4

var errOversize = errors.New("oversize message")

func checkSize(size uint64, limit int) error {
	if size > uint64(limit) {
		return fmt.Errorf("%w: %d bytes, and the limit is %d", errOversize, size, limit)
	}
	return nil
}

func readHeader(r io.Reader, limit int) (size int, err error) {
	var header [headerBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, err
	}
	claimed := binary.BigEndian.Uint32(header[:])
	if err := checkSize(uint64(claimed), limit); err != nil {
		return 0, err
	}
	return int(claimed), nil
}

func readBody(r io.Reader, size int) ([]byte, error) {
	body := make([]byte, size)
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, err
	}
	return body, nil
}

func readFrame(r io.Reader, limit int) ([]byte, error) {
	size, err := readHeader(r, limit)
	if err != nil {
		return nil, err
	}
	return readBody(r, size)
}

// writeFrames joins small messages into one write, and never copies a large one.
func writeFrames(w io.Writer, messages ...[]byte) error {
	var joined []byte
	for i, message := range messages {
		joined = binary.BigEndian.AppendUint32(joined, uint32(len(message)))
		large := len(message) > coalesceBytes
		if !large {
			joined = append(joined, message...)
		}
		if large || len(joined) >= coalesceBytes || i == len(messages)-1 {
			if _, err := w.Write(joined); err != nil {
				return err
			}
			joined = joined[:0]
		}
		if large {
			if _, err := w.Write(message); err != nil {
				return err
			}
		}
	}
	return nil
}

// transferDeadline is when the slowest link that is worth serving would have moved size bytes.
func transferDeadline(size int) time.Time {
	return time.Now().Add(transferGrace + time.Duration(size)*time.Second/slowestRate)
}
