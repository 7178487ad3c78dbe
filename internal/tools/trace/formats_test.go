package trace

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/xuri/excelize/v2"
)

// parquetOf has a transfer of this value, with raw addresses, and then a creation, in two row groups.
func parquetOf(node parquet.Node, value any, options ...parquet.WriterOption) string {
	schema := parquet.NewSchema("trace", parquet.Group{
		"from":  parquet.Encoded(parquet.Leaf(parquet.ByteArrayType), &parquet.RLEDictionary),
		"to":    parquet.Optional(parquet.Leaf(parquet.FixedLenByteArrayType(20))),
		"value": node,
	})
	var b bytes.Buffer
	w := parquet.NewWriter(&b, append(options, schema, parquet.MaxRowsPerRowGroup(1))...)
	from, v := parquet.ValueOf(common.FromHex(alice)).Level(0, 0, 0), parquet.ValueOf(value).Level(0, 0, 2)
	must(w.WriteRows([]parquet.Row{
		{from, parquet.FixedLenByteArrayValue(common.FromHex(bob)).Level(0, 1, 1), v},
		{from, parquet.NullValue().Level(0, 0, 1), v},
	}))
	_ = w.Close()
	return b.String()
}

func TestAParquetValueIsReadByItsType(t *testing.T) {
	const large = "18446744073709551617"
	numeric, _ := new(big.Int).SetString(large+"000000000", 10)
	decimal, binary := parquet.Decimal(9, 38, parquet.FixedLenByteArrayType(16)), parquet.Leaf(parquet.ByteArrayType)
	for _, c := range []struct {
		node  parquet.Node
		value any
		want  string // the value, or a part of the error
	}{
		{decimal, [16]byte(numeric.FillBytes(make([]byte, 16))), large},
		{decimal, [16]byte{0: 0xff}, "is not an amount"},
		{parquet.Decimal(2, 18, parquet.Int64Type), int64(500), "5"},
		{parquet.Decimal(3, 18, parquet.Int64Type), int64(1234), "--unit"},
		{parquet.Uint(64), uint64(1<<64 - 1), "18446744073709551615"},
		{parquet.Int(64), int64(-1), "is not an amount"},
		{parquet.String(), large, large},
		{binary, []byte(large), large},
		{binary, common.Hash{23: 1, 31: 1}.Bytes(), large},
		{binary, []byte{1, 2}, "is not an amount"},
		{parquet.Leaf(parquet.DoubleType), 123456789012345.0, "123456789012345"},
		{parquet.Leaf(parquet.DoubleType), 1.5e18, "--accept-rounded"},
		{parquet.Leaf(parquet.FloatType), float32(123456789), "--accept-rounded"},
		{parquet.Date(), int32(5), "is not an amount"},
	} {
		if !allDigits(c.want) {
			wantError(t, piped(parquetOf(c.node, c.value), Options{}), c.want)
		} else if got, counts, err := read(parquetOf(c.node, c.value)); !slices.Equal(got, []string{"aa>bb:" + c.want}) || counts.Rows != 2 {
			t.Errorf("%v of %v: got %v, %v", c.value, c.node.Type(), got, err)
		}
	}
}

// understating packs each page with more than the writer will say that it holds.
type understating struct{ compress.Codec }

func (u understating) Encode(dst, src []byte) ([]byte, error) {
	return u.Codec.Encode(dst, slices.Concat(src, make([]byte, 1<<16)))
}

func TestAParquetPageMayUnpackOnlyToItsStatedSize(t *testing.T) {
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw} {
		for _, version := range []int{1, 2} {
			if got, _, err := read(parquetOf(parquet.String(), "5", parquet.Compression(codec), parquet.DataPageVersion(version))); !slices.Equal(got, []string{"aa>bb:5"}) {
				t.Errorf("%v, version %d: got %v, %v", codec, version, got, err)
			}
		}
		wantError(t, piped(parquetOf(parquet.String(), "5", parquet.Compression(understating{codec})), Options{}), "damaged")
	}
}

func TestAParquetFooterIsNotTakenAtItsWord(t *testing.T) {
	for footer, want := range map[string]string{
		"\x15\x02\x19\xfc\xff\xff\xff\xff\x07":   "more than the limit",
		"\x15\x02" + strings.Repeat("\x1c", 1e6): "nested beyond the limit",
	} {
		wantError(t, piped(string(binary.LittleEndian.AppendUint32([]byte("PAR1"+footer), uint32(len(footer))))+"PAR1", Options{}), want)
	}
}

func workbookOf(sheets ...[][]any) string {
	book := excelize.NewFile()
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		must(book.NewSheet(name))
		for j, row := range rows {
			_ = book.SetSheetRow(name, fmt.Sprint("A", j+1), &row)
		}
	}
	return must(book.WriteToBuffer()).String()
}

// withSheet returns a workbook with its first sheet's XML edited.
func withSheet(workbook string, edit func(string) string) string {
	var entries []string
	for _, part := range must(zip.NewReader(strings.NewReader(workbook), int64(len(workbook)))).File {
		content := string(must(io.ReadAll(must(part.Open()))))
		if part.Name == "xl/worksheets/sheet1.xml" {
			content = edit(content)
		}
		entries = append(entries, part.Name, content)
	}
	return zipped(entries...)
}

func TestEverySheetWithTheColumnsIsRead(t *testing.T) {
	source := piped(workbookOf(
		[][]any{{"Notes"}},
		[][]any{{"May"}, {}, {"from", "to", "value", "note"}, {alice, bob, 5}, {}, {alice, nil, 0}, {alice, bob, "18446744073709551617"}},
		nil,
		[][]any{{"Value (ETH)", "From", "To"}, {1.234, bob, alice}},
	), Options{})
	var warned []string
	source.Warn = func(warning string) { warned = append(warned, warning) }
	got, counts, err := readSource(source)
	if !slices.Equal(got, []string{"aa>bb:5", "aa>bb:18446744073709551617", "bb>aa:1234000000000000000"}) || counts.Rows != 4 ||
		len(warned) != 1 || !strings.Contains(warned[0], `sheet "Sheet1" was not read`) {
		t.Errorf("got %v, %+v, %q, %v", got, counts, warned, err)
	}
}

func TestASheetsNumbersAreFloatingPoint(t *testing.T) {
	stored := func(column, number string) string {
		return withSheet(workbookOf([][]any{{"from", "to", column}, {alice, bob, 77}}), strings.NewReplacer("<v>77<", "<v>"+number+"<").Replace)
	}
	if got, _, err := read(stored("value_eth", "1.1000000000000001")); !slices.Equal(got, []string{"aa>bb:1100000000000000000"}) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, number := range []string{"1.5E+18", "1234567890123456800"} {
		wantError(t, piped(stored("value", number), Options{}), "--accept-rounded")
	}
}

func TestABrokenOrSwollenSheetIsRefused(t *testing.T) {
	for inserted, want := range map[string]string{
		"<": "damaged",
		"<row>" + strings.Repeat("<c/>", 20000) + "</row>": "limit of 16384 cells",
		"<row>" + strings.Repeat(" ", 17<<20) + "</row>":   "limit of 16 MiB",
		strings.Repeat("<a>", 100):                         "limit of 64 nested",
	} {
		wantError(t, piped(withSheet(sample("sheet.xlsx"), strings.NewReplacer(`<row r="4">`, inserted+`<row r="4">`).Replace), Options{}), want)
	}
}
