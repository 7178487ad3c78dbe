package trace

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
)

func TestAUnitComesFromTheFileOrTheUserAndIsNeverGuessedInSilence(t *testing.T) {
	const e18, explorer = "000000000000000000", "From_NameTag,Amount,Asset"
	for _, c := range []struct {
		header, rows string // rows are divided by |
		unit         Unit
		want         string // values, or a part of the error
		warning      string
	}{
		{header: "value", rows: "32|1", want: "32 1"},
		{header: "value", rows: "32|1.5", want: "--unit wei, gwei or ether"},
		{header: "value", rows: "32|0.5", unit: Ether, want: "32" + e18 + " 500000000000000000"},
		{header: "value", rows: "2|1 wei", unit: Gwei, want: "2000000000 1"},
		{header: "value", rows: "12|1 ETH", want: `"12" has no unit`},
		{header: "value", rows: "0|1 ETH", want: "0 1" + e18},
		{header: "value", rows: `"1,234"|"1,000,000"`, want: "1234 1000000"},
		{header: "value", rows: "1.500|2.250", want: "another unit with --unit"},
		{header: "Amount (Gwei)", rows: "2", want: "2000000000"},
		{header: "value_eth", rows: "1e-18|1.08E-05|.5|1.2E+01", want: "1 10800000000000 500000000000000000 12" + e18},
		{header: "value_gwei", rows: "1.23457E+11", want: "--accept-rounded"},
		{header: "value_eth", rows: "2", unit: Wei, want: "its name says ether, and --unit says wei"},
		{header: "value,value_wei", rows: "2,2" + e18, want: "2" + e18},
		{header: "quantity,value_eth", rows: "7,2", want: "2" + e18},
		{header: "value_binary", rows: strings.Repeat("0", 62) + "10", want: "16"},
		{header: "value,unit", rows: "2,ETH|3,gwei|4,wei", want: "2" + e18 + " 3000000000 4"},
		{header: "value,unit", rows: "2,finney", want: `"finney" is not a unit`},

		{header: "value,asset", rows: "2,ETH", want: "2" + e18, warning: "--unit wei"},
		{header: "value,asset", rows: "2,ETH", unit: Wei, want: "2", warning: "because of --unit"},
		{header: "value,asset", rows: "2" + e18 + ",ETH|7,ETH", want: "2" + e18 + " 7"},
		{header: "value,asset", rows: "7,ETH|2" + e18 + ",ETH", want: "does not look like ether"},
		{header: "value,tokenSymbol,tokenDecimal", rows: "1000000,USDT,6", want: "1000000", warning: "moved tokens"},
		{header: explorer, rows: `,"5,000,000,000",SHIBA INU(SHIB)|,32,Ethereum(ETH)`, want: "5000000000" + e18 + " 32" + e18, warning: "1 of 2 rows moved tokens"},
		{header: explorer, rows: `,"1,234",Ethereum(ETH)`, want: "1234" + e18},
		{header: "Blockno,UnixTimestamp,TokenValue,TokenSymbol", rows: "1,1,100,USDC", want: "100" + e18, warning: "moved tokens"},

		{header: "Value_IN(ETH),Value_OUT(ETH)", rows: "1,0|0,2|3,3|,4", want: "1" + e18 + " 2" + e18 + " 3" + e18 + " 4" + e18},
		{header: "Value_IN(ETH),Value_OUT(ETH)", rows: "NaN,0", want: "is not an amount"},
		{header: "Value_IN(ETH),Value_OUT(ETH)", rows: "1,2", want: "a value in and another value out"},

		{header: "value_gwei", rows: "1.234", want: "1234000000"},
		{header: "value_gwei", rows: `"1,234"`, want: "is ambiguous"},
		{header: "value_gwei", rows: `"1,234"|0.5`, want: "1234000000000 500000000"},
		{header: "value_gwei", rows: `"0,5"|"1,234"`, want: "500000000 1234000000"},
		{header: "value_gwei", rows: `1.234|"0,5"`, want: "is ambiguous"},
		{header: "value_gwei;x", rows: "1,234;|0,5;", want: "1234000000 500000000"},
		{header: "value_gwei;x", rows: "1.234;", want: "is ambiguous"},
	} {
		start := "@a,@b,"
		if strings.Contains(c.header, ";") {
			start = "@a;@b;"
		}
		text := strings.NewReplacer("@a", "from", "@b", "to").Replace(start) + c.header + strings.ReplaceAll("|"+c.rows, "|", "\n"+start)
		var warned string
		source := piped(addresses(text), Options{Unit: c.unit})
		source.Warn = func(warning string) { warned += warning }
		transfers, _, err := readSource(source)
		got, isError := strings.ReplaceAll(strings.Join(transfers, " "), "aa>bb:", ""), !allDigits(c.want[:1])
		if isError && (err == nil || !strings.Contains(err.Error(), c.want)) || !isError && got != c.want {
			t.Errorf("%s %s: got %s, %v; want %s", c.header, c.rows, got, err, c.want)
		}
		if !strings.Contains(warned, c.warning) || (warned == "") != (c.warning == "") {
			t.Errorf("%s %s: warned %q, want %q", c.header, c.rows, warned, c.warning)
		}
	}
}

func TestAnAddressIsReadHoweverItsBytesAreSpelled(t *testing.T) {
	digits := bob[2:]
	for _, cell := range []string{
		digits, "0X" + strings.ToUpper(digits), `\x` + digits, `\\x` + digits, "0x" + strings.Repeat("0", 24) + digits, "HexBytes('" + bob + "')",
		base64.StdEncoding.EncodeToString(common.FromHex(bob)), `b'\'\n\\A` + strings.Repeat(`\x00`, 15) + `\xbb'`, "A" + strings.Repeat(`\x00`, 18) + `\xBB`,
	} {
		if got, _, err := read(addresses("from,to,value\n@a," + cell + ",1")); !slices.Equal(got, []string{"aa>bb:1"}) {
			t.Errorf("%s: got %v, %v", cell, got, err)
		}
	}
	for _, cell := range []string{"vitalik.eth", "a name of 20 letters", bob[:41], bob + "0", `\x` + digits[:21], "0x" + strings.Repeat("1", 64), "0x1234...abcd"} {
		wantError(t, piped(addresses("from,to,value\n@a,"+cell+",1"), Options{}), "is not an address")
	}
}

func TestEachToolsMarkOfNoReceiverIsKnown(t *testing.T) {
	for _, cell := range []string{"", "None", "null", "NaN", "<NA>", `\N`, "0x", `\x`, "b''", "#N/A", "Contract Creation"} {
		if got, counts, err := read(addresses("from,to,value\n@a," + cell + ",1")); len(got) != 0 || counts.Skipped[noReceiver] != 1 {
			t.Errorf("%s: got %v, %v", cell, got, err)
		}
	}
}
