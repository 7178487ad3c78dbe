package trace

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"golang.org/x/text/encoding/unicode"

	"github.com/dbscp/dbscp/internal/vectors"
)

const (
	alice = "0x00000000000000000000000000000000000000Aa"
	bob   = "0x00000000000000000000000000000000000000bB"
)

// read returns each transfer as the last bytes of its addresses, and its value.
func read(text string) (transfers []string, counts Counts, err error) {
	r, err := newReader(strings.NewReader(text))
	for err == nil {
		var t Transfer
		if t, err = r.next(); errors.Is(err, io.EOF) {
			return transfers, r.counts, nil
		}
		transfers = append(transfers, fmt.Sprintf("%x>%x:%v", t.From[19], t.To[19], t.Value))
	}
	return nil, Counts{}, err
}

var addresses = strings.NewReplacer("@a", alice, "@b", bob).Replace

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return b.String()
}

func savedForms() map[string]string {
	plain := addresses("from,to,value\n@a,@b,5\n@a,,0\n@b,@a,18446744073709551617\n")
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	return map[string]string{
		"plain":            plain,
		"marked":           "\ufeff" + plain,
		"UTF-16 with tabs": wide,
		"gzipped":          gzipped(wide),
		"CRLF":             strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(plain, "\n", "\r"),
		"sep line":         "sep=;\n" + strings.ReplaceAll(plain, ",", ";"),
		"title":            "\"Transfers, from May\n\n,,\n" + plain,
		"spaces":           strings.ReplaceAll(plain, ",", " ,\u00a0"),
		"empty rows":       strings.ReplaceAll(plain, "\n", "\n\n,,\n"),
		"joined files":     plain + "\ufefffrom,to,value",
		"trailing commas":  addresses("from,to,value\n@a,@b,5,\n@a,,0,\n@b,@a,18446744073709551617,"),
		"other columns": addresses("Value (wei),note,To Address,SENDER\n5,\"a,\n\"\"b\"\"\",@b, \"@a\" \n" +
			"0,,NULL,@a\n'18446744073709551617,5\",@a,@b\n"),
		"XBlock": addresses("blockNumber,from,to,toCreate,fromIsContract,value,gasLimit\n1,@a,@b,None,0,5,210\n" +
			"1,@a,None,@b,0,0,210\n1,@b,@a,None,0,18446744073709551617,210\n"),
	}
}

func TestHowAFileWasSavedChangesNothing(t *testing.T) {
	want := []string{"aa>bb:5", "bb>aa:18446744073709551617"}
	for name, text := range savedForms() {
		if got, counts, err := read(text); !slices.Equal(got, want) || counts.Rows != 3 || counts.Skipped[noReceiver] != 1 {
			t.Errorf("%s: got %v, %+v, %v", name, got, counts, err)
		}
	}
}

func TestAValueIsReadOnlyIfItHasOneMeaning(t *testing.T) {
	for cell, want := range map[string]string{
		"007": "7", "0x1f": "31", "12.0": "12", "1000.000": "1000", `="12"`: "12", "1 234": "1234",
		"1,234,567": "1234567", "1.234.567": "1234567", "1,000,000": "1000000", "1,234.00": "1234",
		"1.5E+18": "", "1e18": "", "1,234": "", "1.000": "", "1.5": "", "1,234.567": "", "1,23,456": "", "1,000,00": "",
		"-1": "", "": "", "None": "", "1 ETH": "", "1000000000000000128.0": "", strings.Repeat("9", 78): "",
	} {
		got, _, err := read(addresses("from;to;value\n@a;@b;") + cell)
		if want != "" && !slices.Equal(got, []string{"aa>bb:" + want}) {
			t.Errorf("%q: got %v, %v; want %s", cell, got, err, want)
		}
		if want == "" && (err == nil || !strings.HasPrefix(err.Error(), `line 2, column 3 ("value"): `)) {
			t.Errorf("%q: got %v, %v; want an error", cell, got, err)
		}
	}
}

func TestAnErrorNamesItsLineAndColumn(t *testing.T) {
	long := gzipped(addresses("from,to,value\n" + strings.Repeat("@a,@b,1\n", 5000)))
	for _, c := range [][2]string{
		{"", "line 1: the file is empty"},
		{"Title\nfrom,to,Value (ETH)\n", "line 2: no column named value"},
		{"from,to,value,Value\n", `line 1, column 4 ("Value"): column 3 has the same name`},
		{"Title\r\nfrom,to,value\r\n\r\n@a,0x12,1", `line 4, column 2 ("to"): "0x12" is not an address`},
		{"from,to,value,note\n@a,@b,1,\"\n\"\n,,9,Total", `line 4, column 1 ("from"): the address is missing`},
		{"from,to,value,nonce\n@a,@b,12", `line 2, column 4 ("nonce"): the row has 3 fields`},
		{"from,to,value\n@a,@b,1,000", `line 2, column 3 ("value"): "1,000" may be one number`},
		{"from,to,value,,\n@a,@b,1,5,", `line 2, column 3 ("value"): "1,5" may be one number`},
		{"from,to,value,note\n@a,@b,1,000,", `line 2, column 3 ("value"): "1,000" may be one number`},
		{"from,to,value,note\n@a,@b,1,\"x\n@a,@b,1,y\n", "line 2, column 4: a quote is never closed"},
		{"from,to,value\n@a,@b,\"1\"2", "line 2, column 3: text follows"},
		{"from,to,value\n@a,@b,1\n@a,@b,495804755025959000\n@a,@b,100094510999899000000", `line 3, column 3 ("value"): 495804755025959000 and other`},
		{"from,to,value\n" + strings.Repeat("x", maxLineBytes+1), "line 2: longer than the limit"},
		{long[:len(long)-20], "cut short"},
		{"PK\x03\x04", "zip archive"},
	} {
		if _, _, err := read(addresses(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.60q: got %v, want %s", c[0], err, c[1])
		}
	}
}

func TestPublicTracesAreReadAsEncodingCSVReadsThem(t *testing.T) {
	for name, want := range map[string]struct{ rows, skipped, from, to, value int }{
		"transfers.csv":                 {11688, 16, 2, 3, 4},
		"ethereum-etl-transactions.csv": {298, 1, 5, 6, 7},
		"blockemulator-format.csv":      {5, 0, 3, 4, 8},
	} {
		path := vectors.Path(t, name)
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		visited := 0
		counts, err := ReadFile(path, func(got Transfer) error {
			visited++
			row := rows[got.Line-1]
			if got.From != common.HexToAddress(row[want.from]) || got.To != common.HexToAddress(row[want.to]) || got.Value.String() != row[want.value] {
				return fmt.Errorf("got %v for %v", got, row)
			}
			return nil
		})
		if err != nil || counts.Rows != want.rows || counts.Skipped[noReceiver] != want.skipped || visited != want.rows-want.skipped {
			t.Errorf("%s: %d transfers, %+v, %v", name, visited, counts, err)
		}
	}
}

func FuzzEveryRowIsCountedOrRefusedOnOneLine(f *testing.F) {
	for _, text := range savedForms() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		transfers, counts, err := read(text)
		if err != nil && strings.ContainsAny(err.Error(), "\r\n") || counts.Rows != len(transfers)+counts.Skipped[noReceiver] {
			t.Fatalf("%d transfers, %+v, %v", len(transfers), counts, err)
		}
	})
}
