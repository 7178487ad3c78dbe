// Package usertext reads what people save and type: text files however their editor saved them, and misspelt words.
package usertext

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// sniffBytes is how much of a file without a byte-order mark decides its encoding.
const sniffBytes = 1024

var errUTF32 = errors.New("the text is in UTF-32; save it as UTF-8")

// NewReader returns r's text as UTF-8 with no byte-order mark. r may hold UTF-8, or UTF-16 in either
// byte order, with or without a mark. Anything else passes unchanged, and so do line endings.
func NewReader(r io.Reader) io.Reader { return &reader{source: r} }

// ReadFile returns the text of a file, as [NewReader] does, or an error if it has more than limit bytes.
func ReadFile(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := io.ReadAll(io.LimitReader(NewReader(file), limit+1))
	switch {
	case errors.Is(err, errUTF32):
		return nil, fmt.Errorf("%s: %w", path, err)
	case err != nil:
		return nil, err
	case int64(len(text)) > limit:
		return nil, fmt.Errorf("%s is larger than the limit of %d bytes; check that it is the right file", path, limit)
	}
	return text, nil
}

// reader chooses its decoder at the first read, so that [NewReader] never blocks.
type reader struct {
	source, decoded io.Reader
	err             error
}

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil && r.err == nil {
		r.decoded, r.err = decode(bufio.NewReader(r.source))
	}
	if r.err != nil {
		return 0, r.err
	}
	return r.decoded.Read(p)
}

func decode(source *bufio.Reader) (io.Reader, error) {
	head, err := source.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	utf16 := func(order unicode.Endianness) io.Reader {
		return transform.NewReader(source, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
	}
	// Text has no zero bytes, except as the high halves of ASCII characters in UTF-16.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xef\xbb\xbf"):
		_, err := source.Discard(3)
		return source, err
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return nil, errUTF32
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros[1] > max(zeros[0], len(head)/16):
		return utf16(unicode.LittleEndian), nil // a mark overrides the order
	case zeros[0] > max(zeros[1], len(head)/16):
		return utf16(unicode.BigEndian), nil
	}
	return source, nil
}
