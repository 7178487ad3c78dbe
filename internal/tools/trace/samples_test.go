package trace

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// sampleTransfers are what the files of testdata hold, unless a test says otherwise.
var sampleTransfers = []string{"a1>a2:1500000000000000000", "a3>a1:250000000000000000", "a1>a4:123456789012345", "a2>a3:12000000000000000000"}

func sample(name string) string { return string(must(os.ReadFile(filepath.Join("testdata", name)))) }

func TestEachToolsExportIsReadByItsContent(t *testing.T) {
	for _, name := range strings.Fields(`bigquery-console.json bigquery-pandas.csv bigquery.jsonl cryo.csv cryo.parquet
		etherscan-address.csv etherscan-api.json etherscan-filter.csv plain.csv plain.csv.xz plain.csv.zst plain.tar.gz
		sheet.xlsx value-eth.csv xblock.zip`) {
		for how, source := range map[string]Source{
			"on disk": {Paths: []string{filepath.Join("testdata", name)}},
			"piped":   piped(sample(name), Options{}),
			"nested":  piped(gzipped(tarred("x.txt", zipped("y.json", sample(name)))), Options{}),
		} {
			source.Warn = func(warning string) { t.Errorf("%s %s: %s", name, how, warning) }
			if got, counts, err := readSource(source); !slices.Equal(got, sampleTransfers) || counts.Rows != 5 || counts.Skipped[noReceiver] != 1 {
				t.Errorf("%s %s: got %v, %+v, %v", name, how, got, counts, err)
			}
		}
	}
}

func TestAFileThatIsCutShortIsNeverTakenForAWholeOne(t *testing.T) {
	for _, name := range strings.Fields("cryo.parquet etherscan-api.json plain.csv.xz plain.csv.zst plain.tar.gz sheet.xlsx xblock.zip") {
		content := sample(name)
		for end := len(content) - 1; end > 0; end -= 1 + len(content)/300 {
			if got, _, err := read(content[:end]); err == nil {
				t.Errorf("%d of %d bytes of %s gave %v", end, len(content), name, got)
			}
		}
	}
}

func TestEtherscansWholeAmountsAreEther(t *testing.T) {
	want := []string{"a1>a2:32000000000000000000", "a3>a1:1000000000000000000", "a2>a3:5000000000000000000"}
	if got, _, err := read(sample("etherscan-page-whole.csv")); !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestRoundedValuesAreTakenOnlyOnRequest(t *testing.T) {
	for text, want := range map[string][]string{
		sample("pandas-float.csv"):    sampleTransfers,
		sample("spreadsheet-sci.csv"): slices.Replace(slices.Clone(sampleTransfers), 2, 3, "a1>a4:123457000000000"),
		addresses("from,to,value\n@a,@b,495804755025959000\n@a,@b,100094510999899000000"): {"aa>bb:495804755025959000", "aa>bb:100094510999899000000"},
		addresses("from,to,value_eth\n@a,@b,0.0012345678901234567"):                       {"aa>bb:1234567890123457"},
		addresses(`[{"from":"@a","to":"@b","value":1234567890123456800},{"from":"@a","to":"@b","value":9876543210987655000}]`): {
			"aa>bb:1234567890123456800", "aa>bb:9876543210987655000"},
	} {
		wantError(t, piped(text, Options{}), "--accept-rounded")
		if got, counts, err := readSource(piped(text, Options{AcceptRounded: true})); !slices.Equal(got, want) || counts.Rounded == 0 {
			t.Errorf("got %v, %+v, %v; want %v", got, counts, err, want)
		}
	}
}

func TestRevertedRowsAndTokensAreSentWithAWarningOrSkipped(t *testing.T) {
	for _, c := range []struct {
		file    string
		options Options
		want    Counts
		warning string
	}{
		{"bigquery-failed.csv", Options{}, Counts{Rows: 6, Transfers: 5, Skipped: map[string]int{noReceiver: 1}, Reverted: 1}, "--skip-reverted"},
		{"xblock-failed.csv", Options{}, Counts{Rows: 6, Transfers: 5, Skipped: map[string]int{noReceiver: 1}, Reverted: 1}, "1 of 6 rows reverted"},
		{"xblock-failed.csv", Options{SkipReverted: true}, Counts{Rows: 6, Transfers: 4, Skipped: map[string]int{noReceiver: 1, wasReverted: 1}}, ""},
		{"token-transfers.csv", Options{}, Counts{Rows: 2, Transfers: 2, Skipped: map[string]int{}, Tokens: 2}, "--skip-tokens"},
		{"token-transfers.csv", Options{SkipTokens: true}, Counts{Rows: 2, Skipped: map[string]int{isToken: 2}}, ""},
	} {
		var warned string
		source := piped(sample(c.file), c.options)
		source.Warn = func(warning string) { warned += warning }
		got, counts, err := readSource(source)
		if !reflect.DeepEqual(counts, c.want) || len(got) != counts.Transfers || !strings.Contains(warned, c.warning) || (warned == "") != (c.warning == "") {
			t.Errorf("%s with %+v: got %+v, %q, %v", c.file, c.options, counts, warned, err)
		}
	}
}

func TestEachToolsMarkOfFailureIsKnown(t *testing.T) {
	for column, cells := range map[string][2]string{
		"receipt_status": {"1,1.0,", "0,0.0"}, "status": {"0x1,Success,", "0x0,Fail,Error(0),Error in Main Txn"}, "success": {"true", "False"},
		"isError": {"0,None", "1,Out of gas"}, "ErrCode": {"", "execution reverted"}, "txreceipt_status": {"1,", "0"},
	} {
		for want, list := range cells {
			for cell := range strings.SplitSeq(list, ",") {
				if _, counts, err := read(addresses(fmt.Sprintf("%s,from,to,value\n%s,@a,@b,1", column, cell))); err != nil || counts.Reverted != want {
					t.Errorf("%s %q: got %+v, %v", column, cell, counts, err)
				}
			}
		}
	}
}
