package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

// parquet-go allocates whatever sizes a file claims, and unpacks a page past its stated size. So the
// footer and the pages are held to these limits before it sees them.
const (
	maxFooterBytes = 64 << 20
	maxFooterItems = 2_000_000
	maxThriftDepth = 32
	// Writers aim at 1 MiB for a page, and DuckDB at 100.
	maxPageBytes  = 128 << 20
	maxPageValues = 16 << 20

	smallerParts = "write it again with smaller row groups, or as several files"
)

func checkFooter(file *io.SectionReader) error {
	var tail [8]byte
	if _, err := file.ReadAt(tail[:], file.Size()-int64(len(tail))); err != nil {
		return damagedParquet(err)
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	switch magic := string(tail[4:]); {
	case magic == "PARE":
		return errors.New("the Parquet file is encrypted; export it without a key")
	case magic != "PAR1", size > file.Size()-int64(len(tail)):
		return damagedParquet(errors.New("it has no footer"))
	case size > maxFooterBytes:
		return fmt.Errorf("its footer is beyond the limit of %d MiB; write it as several files", maxFooterBytes>>20)
	}
	_, err := readThrift(bufio.NewReader(io.NewSectionReader(file, file.Size()-int64(len(tail))-size, size)))
	return err
}

func checkPages(f *unpack.File, file *io.SectionReader, chunk *format.ColumnMetaData) error {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	pages := bufio.NewReader(io.NewSectionReader(file, start, chunk.TotalCompressedSize))
	var body bytes.Buffer
	for {
		if _, err := pages.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		encoded, err := readThrift(pages)
		if err != nil {
			return err
		}
		var h format.PageHeader
		if err := thrift.Unmarshal(new(thrift.CompactProtocol), encoded, &h); err != nil {
			return damagedParquet(err)
		}
		v2 := h.DataPageHeaderV2.V
		if max(h.CompressedPageSize, h.UncompressedPageSize) > maxPageBytes ||
			max(h.DataPageHeader.V.NumValues, h.DictionaryPageHeader.V.NumValues, v2.NumValues) > maxPageValues {
			return fmt.Errorf("a page is beyond the limit of %d MiB or %d values; %s", maxPageBytes>>20, maxPageValues, smallerParts)
		}
		body.Reset()
		if _, err := io.CopyN(&body, pages, int64(h.CompressedPageSize)); err != nil {
			return damagedParquet(err)
		}
		body.Next(int(max(0, v2.RepetitionLevelsByteLength)) + int(max(0, v2.DefinitionLevelsByteLength)))
		if stored := v2.IsCompressed.Valid && !v2.IsCompressed.V; !stored && body.Len() > 0 {
			if err := checkUnpacking(chunk.Codec, body.Bytes(), int64(max(0, h.UncompressedPageSize))); err != nil {
				return damagedParquet(err)
			}
		}
		// A chunk is checked ahead of its rows, so it cannot be asked to show one first.
		f.Yielded()
		if err := f.Spend(int64(max(0, h.UncompressedPageSize))); err != nil {
			return err
		}
	}
}

// checkUnpacking fails if a page unpacks to more than its header says.
func checkUnpacking(codec format.CompressionCodec, page []byte, stated int64) (err error) {
	var size int64
	var stream io.Reader
	switch codec {
	case format.Snappy:
		var n int
		n, err = snappy.DecodedLen(page)
		size = int64(n)
	case format.Lz4Raw:
		_, err = lz4.UncompressBlock(page, make([]byte, stated))
	case format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(page))
	case format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(page))
	case format.Zstd:
		var decoder io.ReadCloser
		if decoder, err = unpack.NewZstdReader(bytes.NewReader(page)); err == nil {
			defer func() { _ = decoder.Close() }()
		}
		stream = decoder
	}
	if err == nil && stream != nil {
		size, err = io.Copy(io.Discard, io.LimitReader(stream, stated+1))
	}
	if err == nil && size > stated {
		return fmt.Errorf("a page unpacks beyond the limit of %d bytes that its header gives", stated)
	}
	return err
}

// readThrift returns the bytes of one struct, whose lists and strings are as long as they claim.
func readThrift(source *bufio.Reader) ([]byte, error) {
	w := &thriftWalk{source: source}
	w.reader = new(thrift.CompactProtocol).NewReader(w)
	if err := w.skip(thrift.STRUCT, 0); err != nil {
		return nil, damagedParquet(err)
	}
	return w.read, nil
}

type thriftWalk struct {
	source *bufio.Reader
	reader thrift.Reader
	read   []byte
	items  int
}

func (w *thriftWalk) Read(p []byte) (int, error) {
	if len(w.read) > maxFooterBytes {
		return 0, fmt.Errorf("a header is beyond the limit of %d MiB", maxFooterBytes>>20)
	}
	n, err := w.source.Read(p)
	w.read = append(w.read, p[:n]...)
	return n, err
}

func (w *thriftWalk) skip(t thrift.Type, depth int) (err error) {
	if depth > maxThriftDepth {
		return fmt.Errorf("a header is nested beyond the limit of %d", maxThriftDepth)
	}
	switch t {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = w.reader.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.reader.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.reader.ReadFloat64()
	case thrift.BINARY:
		var n int
		if n, err = w.reader.ReadLength(); err == nil {
			_, err = io.CopyN(io.Discard, w, int64(n))
		}
	case thrift.LIST:
		var list thrift.List
		list, err = w.reader.ReadList()
		if w.items += int(list.Size); w.items > maxFooterItems {
			return fmt.Errorf("a header lists more than the limit of %d items", maxFooterItems)
		}
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = w.skip(list.Type, depth+1)
		}
	case thrift.STRUCT:
		for err == nil {
			var field thrift.Field
			if field, err = w.reader.ReadField(); err != nil || field.Type == thrift.STOP {
				break
			} else if field.Type != thrift.TRUE && field.Type != thrift.FALSE { // such a field's type is its value
				err = w.skip(field.Type, depth+1)
			}
		}
	default:
		err = fmt.Errorf("a header has a field of type %d", t)
	}
	return err
}
