package trace

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"golang.org/x/text/encoding/unicode"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

const (
	alice = "0x00000000000000000000000000000000000000Aa"
	bob   = "0x00000000000000000000000000000000000000bB"
)

// read returns each transfer as the last bytes of its addresses, and its value.
func read(text string) (transfers []string, counts Counts, err error) {
	return readSource(piped(text, Options{}))
}

func piped(text string, options Options) Source {
	return Source{Paths: []string{StandardInput}, Stdin: strings.NewReader(text), Options: options}
}

func readSource(s Source) (transfers []string, counts Counts, err error) {
	counts, err = s.Read(context.Background(), func(t Transfer) error {
		transfers = append(transfers, fmt.Sprintf("%x>%x:%v", t.From[19], t.To[19], t.Value))
		return nil
	})
	if err != nil {
		return nil, counts, err
	}
	return transfers, counts, nil
}

func wantError(t *testing.T, s Source, want string) {
	t.Helper()
	if got, _, err := readSource(s); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %.5q, %v; want an error with %q", got, err, want)
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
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
		"JSON lines": addresses(`{"from":"@a","to":"@b","value":5}
			{"value":"0","from":"@a","input":"0x"}
			{"to":"@a","accessList":[{"address":"@a"}],"from":"@b","value":18446744073709551617}`),
		"a node's block": addresses(`{"jsonrpc":"2.0","id":1,"result":{"uncles":[],"transactions":[{"from":"@a","to":"@b","value":"0x5"},
			{"from":"@a","to":null,"value":"0x0"},{"from":"@b","to":"@a","value":"0x10000000000000001"}],"withdrawals":[{"amount":"0x1"}]}}`),
		"Blockscout": addresses(`{"items":[{"from":{"name":null,"hash":"@a"},"to":{"hash":"@b"},"value":"5","result":"success"},
			{"from":{"hash":"@a"},"to":null,"value":"0"},{"from":{"hash":"@b"},"to":{"hash":"@a"},"value":"18446744073709551617"}]}`),
		"pandas by column":  addresses(`{"from":{"0":"@a","1":"@a","2":"@b"},"to":{"0":"@b","1":null,"2":"@a"},"value":{"0":5,"1":0,"2":"18446744073709551617"}}`),
		"pandas split":      addresses(`{"columns":["from","to","value"],"index":[0,1,2],"data":[["@a","@b",5],["@a",null,0],["@b","@a","18446744073709551617"]]}`),
		"title in brackets": "[Export]\n" + plain,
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
		"1 ETH": "1000000000000000000", "2.5gwei": "2500000000", "7 Wei": "7", "1,234.5 Ether": "1234500000000000000000",
		"0E-9": "0", "1000000000000000128.000000000": "1000000000000000128",
		"007": "7", "0x1f": "31", "12.0": "12", "1000.000": "1000", `="12"`: "12", "1 234": "1234",
		"1,234,567": "1234567", "1.234.567": "1234567", "1,000,000": "1000000", "1,234.00": "1234",
		"1.5E+18": "", "1e18": "", "1,234": "", "1.000": "", "1.5": "", "1,234.567": "", "1,23,456": "", "1,000,00": "",
		"-1": "", "": "", "None": "", "1 USD": "", "$1": "", "1000000000000000128.0": "", strings.Repeat("9", 78): "",
	} {
		got, _, err := read(addresses("from;to;value\n@a;@b;") + cell)
		if want != "" && !slices.Equal(got, []string{"aa>bb:" + want}) {
			t.Errorf("%q: got %v, %v; want %s", cell, got, err, want)
		}
		if want == "" && (err == nil || !strings.HasPrefix(err.Error(), `standard input: line 2, column 3 ("value"): `)) {
			t.Errorf("%q: got %v, %v; want an error", cell, got, err)
		}
	}
}

func TestAnErrorNamesItsLineAndColumn(t *testing.T) {
	long := gzipped(addresses("from,to,value\n" + strings.Repeat("@a,@b,1\n", 5000)))
	for _, c := range [][2]string{
		{"", "line 1: the file is empty"},
		{"Title\nfrom,to,Value ($)\n", "line 2: no column named value"},
		{"from,to,value,Value\n", `line 1, column 4 ("Value"): column 3 ("value") has the same name`},
		{"Title\r\nfrom,to,value\r\n\r\n@a,0x12,1", `line 4, column 2 ("to"): "0x12" is not an address`},
		{"from,to,value,note\n@a,@b,1,\"\n\"\n,,9,Total", `line 4, column 1 ("from"): the address is missing`},
		{"from,to,value,nonce\n@a,@b,12", `line 2, column 4 ("nonce"): the row has 3 fields`},
		{"from,to,value\n@a,@b,1,000", `line 2, column 3 ("value"): "1,000" may be one number`},
		{"from,to,value,,\n@a,@b,1,5,", `line 2, column 3 ("value"): "1,5" may be one number`},
		{"from,to,value,note\n@a,@b,1,000,", `line 2, column 3 ("value"): "1,000" may be one number`},
		{"from,to,value,note\n@a,@b,1,\"x\n@a,@b,1,y\n", "line 2, column 4: a quote is never closed"},
		{"from,to,value\n@a,@b,\"1\"2", "line 2, column 3: text follows"},
		{"from,to,value\n@a,@b,1\n@a,@b,495804755025959000\n@a,@b,100094510999899000000", `line 3, column 3 ("value"): 495804755025959000 and other`},
		{"from,to,value\n" + strings.Repeat("x", 16<<20+1), "line 2: longer than the limit"},
		{long[:len(long)-20], "cut short"},
		{"PK\x03\x04", "zip archive is cut short"},
		{"7z\xbc\xaf\x27\x1c", "this is a 7z archive"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\r", "this is not CSV, JSON"},
		{"from,to,value\n" + strings.Repeat(",", 20000), "limit of 16384 columns"},
		{`[{"from":"@a","to":"@b","value":1},{"from":"@a","to":"@b","value":1}`, "record 3: the JSON is cut short"},
		{`[{"from":"@a","to":"@b","value":1},{"to":"@b","value":1}]`, "record 2: no column named from_address"},
		{`[{"from":"@a","to":"@b","value":1},7]`, `record 2: "7" is not an object`},
		{`{"from":"@a","to":"@b","value":1,"value":2}`, "has the same name"},
		{`{"from":"@a","to":"@b","value":1}{"from":NaN}`, "record 2, byte"},
		{`{"from":"@a","target":"@b","value":1}`, "no record has a key named to_address"},
		{`{"from":"@a","to":"@b","value":null}`, `record 1, "value": the value is missing`},
		{`{"from":["@a","@a"],"to":["@b"],"value":[1,2]}`, "do not have the same rows"},
		{`{"status":"0","message":"NOTOK","result":"Max rate limit reached"}`, "Max rate limit reached"},
		{`{"input":"` + strings.Repeat("0", 40<<20), "record 1: longer than the limit"},
		{"// May\n" + `{"from":"@a","to":"@b","value":1}`, "if it is JSON, remove the text"},
		{strings.Repeat("[", 20000), "not valid JSON"},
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
		rows = slices.DeleteFunc(rows, func(row []string) bool { return row[want.to] == "" })
		counts, err := Source{Paths: []string{path}}.Read(t.Context(), func(got Transfer) error {
			visited++
			row := rows[visited]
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
	for _, name := range []string{"cryo.parquet", "etherscan-filter.csv", "plain.csv.xz", "plain.tar.gz"} {
		f.Add(sample(name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		transfers, counts, err := read(text)
		if err != nil && strings.ContainsAny(err.Error(), "\r\n") || counts.Rows != len(transfers)+counts.Skipped[noReceiver] {
			t.Fatalf("%d transfers, %+v, %v", len(transfers), counts, err)
		}
	})
}
