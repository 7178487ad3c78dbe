package unpack

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// Real traces shrink some ten times. Generated ones can shrink thousands of times, but keep giving rows.
const (
	// A source may unpack to freeBytes, and maxRatio times its size, which is beyond what gzip can do.
	freeBytes = 4 << 30
	maxRatio  = 2000
	// Between two rows it may unpack to much less.
	freeBarrenBytes = 128 << 20
	maxBarrenRatio  = 100

	// maxEntries bounds the entries of one source's archives.
	maxEntries = 200_000
	// entryCost is what an entry counts as when unpacked, since an empty one takes time too.
	entryCost = 8 << 10

	unpackYourself = "if you trust it, unpack it and name the files"
)

// flow is bytes read from a source, and bytes that they became, summed over all layers.
type flow struct{ read, unpacked int64 }

// budget holds one file on disk, or one stream, to the limits.
type budget struct {
	ctx             context.Context
	size            int64 // zero if unknown
	total, sinceRow flow
	entries         int
}

func (b *budget) earn(n int) error {
	if b.size > 0 { // the entries of a zip archive can overlap
		n = int(min(int64(n), max(0, 2*b.size-b.total.read)))
	}
	b.total.read += int64(n)
	b.sinceRow.read += int64(n)
	return b.ctx.Err()
}

func (b *budget) spend(n int64) error {
	b.total.unpacked += n
	b.sinceRow.unpacked += n
	switch {
	case b.sinceRow.unpacked > freeBarrenBytes+maxBarrenRatio*b.sinceRow.read:
		return refusal{fmt.Errorf("it unpacks beyond the limit of %d MiB plus %d times its size without a row; %s",
			freeBarrenBytes>>20, maxBarrenRatio, unpackYourself)}
	case b.total.unpacked > freeBytes+maxRatio*b.total.read:
		return refusal{fmt.Errorf("it unpacks beyond the limit of %d GiB plus %d times its size; %s", freeBytes>>30, maxRatio, unpackYourself)}
	}
	return b.ctx.Err()
}

func (b *budget) enter() error {
	if b.entries++; b.entries > maxEntries {
		return fmt.Errorf("it has more than the limit of %d entries; %s", maxEntries, unpackYourself)
	}
	return b.spend(entryCost)
}

// refusal is an error that has its explanation, and passes through outer decoders as it is.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// damaged explains a decoder's error.
func damaged(err error) error {
	if r, ok := errors.AsType[refusal](err); ok {
		return r
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return refusal{errors.New("the compressed file is cut short; fetch it again")}
	}
	return refusal{fmt.Errorf("the compressed file is damaged (%w); fetch it again", err)}
}

type sourceReader struct {
	source io.Reader
	budget *budget
}

func (r sourceReader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if stop := r.budget.earn(n); stop != nil {
		return 0, stop
	}
	return n, err
}

type sourceReaderAt struct {
	source io.ReaderAt
	budget *budget
}

func (r sourceReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.source.ReadAt(p, offset)
	if stop := r.budget.earn(n); stop != nil {
		return 0, stop
	}
	return n, err
}

type unpackedReader struct {
	decoder io.Reader
	budget  *budget
}

func (r unpackedReader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	if stop := r.budget.spend(int64(n)); stop != nil {
		return 0, stop
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}
