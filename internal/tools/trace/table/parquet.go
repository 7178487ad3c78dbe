package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dbscp/dbscp/internal/tools/trace/unpack"
)

const (
	// batchValues are read from a page at a time.
	batchValues = 256
	// rowCost is what a row counts as when unpacked. A run of equal rows takes no room in the file.
	rowCost = 64
	// maxDecimalDigits is above BigQuery's 76, and the 78 of an amount.
	maxDecimalDigits = 200
)

func isParquet(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("PAR1")) || bytes.HasPrefix(head, []byte("PARE"))) && len(head) > 4 && (head[4] == 0x15 || bytes.IndexByte(head, 0) >= 0)
}

func damagedParquet(cause error) error { return damaged("Parquet file", cause) }

// readParquet holds one page of each column that the sink uses.
func readParquet(f *unpack.File, sink Sink) error {
	_, content, err := f.OnDisk()
	if err != nil {
		return err
	}
	if err := checkFooter(content); err != nil {
		return err
	}
	file, err := parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return damagedParquet(err)
	}
	h := &Header{Noun: "row", subset: true}
	var used []*parquet.Column
	for _, column := range file.Root().Columns() {
		if column.Leaf() && !column.Repeated() && sink.Uses(column.Name()) {
			h.Names, used = append(h.Names, column.Name()), append(used, column)
		}
	}
	if missing := sink.Missing(h.Names, false); len(missing) > 0 {
		return noHeader("", missing, false)
	}
	if err := sink.Header(h); err != nil {
		return err
	}
	r := &parquetReader{source: f, content: content, file: file, header: h, used: used, sink: sink}
	for group := range file.RowGroups() {
		if err := r.readGroup(group); err != nil {
			return err
		}
	}
	return sink.End()
}

type parquetReader struct {
	source  *unpack.File
	content *io.SectionReader
	file    *parquet.File
	header  *Header
	used    []*parquet.Column
	sink    Sink
	rows    int
}

func (r *parquetReader) readGroup(index int) error {
	group := r.file.RowGroups()[index]
	if group.NumRows() == 0 {
		return nil
	}
	columns := make([]*columnReader, len(r.used))
	for i, column := range r.used {
		if err := checkPages(r.source, r.content, &r.file.Metadata().RowGroups[index].Columns[column.Index()].MetaData); err != nil {
			return r.header.Fault(r.rows+1, i, err)
		}
		columns[i] = &columnReader{pages: group.ColumnChunks()[column.Index()].Pages(), cell: converter(column.Type())}
		defer columns[i].close()
	}
	cells := make([]Cell, len(columns))
	for range group.NumRows() {
		r.rows++
		for i, column := range columns {
			var err error
			if cells[i], err = column.next(); err != nil {
				return r.header.Fault(r.rows, i, damagedParquet(err))
			}
		}
		if err := r.source.Spend(rowCost); err != nil {
			return err
		}
		if err := r.sink.Row(r.rows, cells); err != nil {
			return err
		}
	}
	return nil
}

type columnReader struct {
	pages   parquet.Pages
	page    parquet.Page
	values  parquet.ValueReader
	buffer  [batchValues]parquet.Value
	pending []parquet.Value
	cell    func(parquet.Value) Cell
}

func (c *columnReader) next() (Cell, error) {
	for len(c.pending) == 0 {
		if c.values == nil {
			parquet.Release(c.page)
			var err error
			if c.page, err = c.pages.ReadPage(); err != nil {
				return Cell{}, fmt.Errorf("a page is missing: %w", err)
			}
			c.values = c.page.Values()
		}
		n, err := c.values.ReadValues(c.buffer[:])
		if c.pending = c.buffer[:n]; errors.Is(err, io.EOF) {
			c.values = nil
		} else if err != nil {
			return Cell{}, err
		} else if n == 0 {
			return Cell{}, io.ErrNoProgress
		}
	}
	value := c.pending[0]
	if c.pending = c.pending[1:]; value.IsNull() {
		return Cell{}, nil
	}
	return c.cell(value), nil
}

func (c *columnReader) close() {
	parquet.Release(c.page)
	_ = c.pages.Close()
}

// converter returns the way from a column's values to cells.
func converter(t parquet.Type) func(parquet.Value) Cell {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch logical := logical.(type) {
	case *format.DecimalType:
		return func(v parquet.Value) Cell { return decimalCell(v, int(logical.Scale)) }
	case *format.StringType, *format.EnumType:
		return func(v parquet.Value) Cell { return Cell{Text: trim(string(v.ByteArray()))} }
	case *format.IntType:
		if !logical.IsSigned && t.Kind() == parquet.Int32 {
			return func(v parquet.Value) Cell { return Cell{strconv.FormatUint(uint64(v.Uint32()), 10), Exact} }
		} else if !logical.IsSigned {
			return func(v parquet.Value) Cell { return Cell{strconv.FormatUint(v.Uint64(), 10), Exact} }
		}
	case nil:
	default: // a date, a time or a half float, whose stored bits are not its value
		return func(parquet.Value) Cell { return Cell{Text: "a " + logical.String()} }
	}
	return plainCell
}

func plainCell(v parquet.Value) Cell {
	switch v.Kind() {
	case parquet.Int32:
		return Cell{strconv.Itoa(int(v.Int32())), Exact}
	case parquet.Int64:
		return Cell{strconv.FormatInt(v.Int64(), 10), Exact}
	case parquet.Float:
		return Cell{strconv.FormatFloat(float64(v.Float()), 'g', -1, 32), Single}
	case parquet.Double:
		return Cell{strconv.FormatFloat(v.Double(), 'g', -1, 64), Double}
	case parquet.Boolean:
		return Cell{Text: strconv.FormatBool(v.Boolean())}
	case parquet.ByteArray, parquet.FixedLenByteArray:
		return Cell{string(v.ByteArray()), Bytes}
	}
	return Cell{Text: "a timestamp"}
}

func decimalCell(v parquet.Value, scale int) Cell {
	cell := plainCell(v)
	if len(cell.Text) > maxDecimalDigits || scale < 0 || scale > maxDecimalDigits {
		return Cell{Text: "an oversized decimal"}
	}
	if cell.Kind == Bytes { // big-endian two's complement
		n := new(big.Int).SetBytes(v.ByteArray())
		if len(cell.Text) > 0 && cell.Text[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(cell.Text))))
		}
		cell.Text = n.String()
	}
	digits, negative := strings.CutPrefix(cell.Text, "-")
	digits = strings.Repeat("0", max(0, scale+1-len(digits))) + digits
	point := len(digits) - scale
	text := strings.TrimSuffix(digits[:point]+"."+strings.TrimRight(digits[point:], "0"), ".")
	if negative {
		text = "-" + text
	}
	return Cell{text, Exact}
}
