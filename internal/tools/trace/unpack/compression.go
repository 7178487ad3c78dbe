package unpack

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	// sniffBytes is a tar header.
	sniffBytes = 512
	// maxWindowBytes bounds the history that a decoder keeps. It is what zstd's own tool allows, and
	// twice what xz -9 asks for.
	maxWindowBytes = 128 << 20
)

var errWindow = refusal{fmt.Errorf("it needs a window beyond the limit of %d MiB; unpack it with its own tool, and pipe that in", maxWindowBytes>>20)}

type decompressor func(*bufio.Reader, *budget) (io.ReadCloser, error)

func starts(head []byte, offset int, magic string) bool {
	return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(magic))
}

func decompressorFor(head []byte) decompressor {
	switch {
	case starts(head, 0, "\x1f\x8b"):
		return openGzip
	case starts(head, 0, "BZh") && (starts(head, 4, "1AY&SY") || starts(head, 4, "\x17rE8P\x90")):
		return openBzip2
	case starts(head, 0, "\x28\xb5\x2f\xfd"), starts(head, 1, "\x2a\x4d\x18") && head[0]>>4 == 5: // pzstd starts with a skippable frame
		return openZstd
	case starts(head, 0, "\xfd7zXZ\x00"):
		return openXZ
	}
	return nil
}

func openGzip(r *bufio.Reader, _ *budget) (io.ReadCloser, error) { return gzip.NewReader(r) }

func openBzip2(r *bufio.Reader, _ *budget) (io.ReadCloser, error) {
	return io.NopCloser(bzip2.NewReader(r)), nil
}

func openZstd(r *bufio.Reader, _ *budget) (io.ReadCloser, error) { return NewZstdReader(r) }

// NewZstdReader returns a decoder with a bounded window, which reads r only while it is being read.
func NewZstdReader(r io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindowBytes), zstd.WithDecoderMaxMemory(maxWindowBytes))
	if err != nil {
		return nil, err
	}
	return zstdReader{decoder.IOReadCloser()}, nil
}

type zstdReader struct{ io.ReadCloser }

func (r zstdReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		err = errWindow
	}
	return n, err
}

// refuseUnsupported names a format that may well hold a trace, so that it is not taken for bad text.
func refuseUnsupported(head []byte) error {
	const unpack, export = "unpack it first", "export it as CSV or Parquet"
	for _, format := range []struct{ magic, name, advice string }{
		{"7z\xbc\xaf\x27\x1c", "a 7z archive", unpack},
		{"Rar!\x1a\x07", "a RAR archive", unpack},
		{"\x04\x22\x4d\x18", "an LZ4 file", unpack},
		{"\xff\x06\x00\x00sNaPpY", "a Snappy file", unpack},
		{"\x5d\x00\x00", "an LZMA file", unpack},
		{"PK\x07\x08", "a part of a split zip archive", unpack},
		{"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password", "save it as .xlsx with no password, or as CSV"},
		{"ARROW1\x00", "an Arrow file", export},
		{"Obj\x01", "an Avro file", export},
		{"ORC\x0a", "an ORC file", export},
		{"SQLite format 3\x00", "an SQLite database", export},
		{"version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"},
	} {
		if starts(head, 0, format.magic) {
			return fmt.Errorf("this is %s; %s", format.name, format.advice)
		}
	}
	return nil
}
