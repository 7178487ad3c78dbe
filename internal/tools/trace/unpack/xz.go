package unpack

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// windowCost is how many bytes of a new window count as one unpacked, which bounds the time that a
// file of many empty blocks takes to allocate them.
const windowCost = 64

func openXZ(r *bufio.Reader, b *budget) (io.ReadCloser, error) {
	decoder, err := xz.ReaderConfig{DictCap: lzma.MinDictCap}.NewReader(&xzGuard{source: r, budget: b})
	return io.NopCloser(decoder), err
}

// xzGuard makes up for two things in the xz package: it allocates whatever window a block asks for,
// and it takes a file that stops between blocks for a whole one. The package never reads ahead, so
// each block's header starts a read.
type xzGuard struct {
	source *bufio.Reader
	budget *budget
	tail   [2]byte // the last bytes that were not padding
}

func (g *xzGuard) Read(p []byte) (int, error) {
	if window := g.nextWindow(); window > maxWindowBytes {
		return 0, errWindow
	} else if window > 0 {
		if err := g.budget.spend(window / windowCost); err != nil {
			return 0, err
		}
	}
	n, err := g.source.Read(p)
	for _, b := range p[:n] {
		if b != 0 {
			g.tail = [2]byte{g.tail[1], b}
		}
	}
	if errors.Is(err, io.EOF) && string(g.tail[:]) != "YZ" {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// nextWindow returns the window of the block whose header comes next, or zero if none does.
func (g *xzGuard) nextWindow() int64 {
	const hasSizes = 0xc0 // any other flag means a chain of filters, which the package refuses
	start, _ := g.source.Peek(2)
	if len(start) < 2 || start[0] == 0 || start[1]&^hasSizes != 0 {
		return 0
	}
	size := 4 * int(start[0])
	header, _ := g.source.Peek(size + crc32.Size)
	if len(header) < size+crc32.Size || crc32.ChecksumIEEE(header[:size]) != binary.LittleEndian.Uint32(header[size:]) {
		return 0
	}
	// The sizes that are present, the filter's number and the length of its properties come first.
	fields := header[2:size]
	for range 2 + header[1]>>7 + header[1]>>6&1 {
		_, n := binary.Uvarint(fields)
		if n <= 0 || n == len(fields) {
			return 0
		}
		fields = fields[n:]
	}
	window, _ := lzma.DecodeDictCap(fields[0]) // the package refuses a bad one
	return window
}
