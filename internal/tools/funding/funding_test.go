package funding

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
)

// spell puts two addresses in the place of @A and @B.
var spell = strings.NewReplacer("@A", preset.DevAddress(0).Hex(), "@B", strings.ToLower(preset.DevAddress(1).Hex())).Replace

var both = []hashchain.GenesisAccount{
	{Address: preset.DevAddress(0), Balance: coin.Coins(1500)}, {Address: preset.DevAddress(1), Balance: coin.Coins(7)},
}

func readText(t testing.TB, text string) (*List, error) {
	path := filepath.Join(t.TempDir(), "funds.csv")
	if err := os.WriteFile(path, []byte(spell(text)), 0o600); err != nil {
		t.Fatal(err)
	}
	l := new(List)
	return l, l.AddFile(path)
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for _, text := range []string{
		"@A,1500\n@B,7",
		"# the founders\n@A=1500\n\n@B = 7\n",
		"@A   1500\n@B 7.0 \n",
		"\ufeffAddress;Amount\r\n@A;1500;\r\n;;\r\n@B;7\r\n",
		"name\tbalance\taccount\r\t1500\t@A\rBob, Jr.\t7\t@B\r",
		"Genesis funds\n\n\"Wallet address\",\"Amount (ETH)\",note\n\"@A\", \"1500\",\"a, b\"\n@B,7\n",
		"address,balanceWei\n@A,1500000000000000000000\n@B,7000000000gwei\n",
		"eth_address,gwei\n@A,1500000000000\n@B,7000000000\n",
	} {
		if l, err := readText(t, text); err != nil || !slices.Equal(l.Accounts, both) {
			t.Errorf("%q: got %v, %v", text, l.Accounts, err)
		}
	}
}

func TestAFileInDoubtIsRefusedWithItsLineAndOneCause(t *testing.T) {
	mistyped := strings.Replace(preset.DevAddress(0).Hex(), "2266", "2267", 1)
	for text, want := range map[string]string{
		"":                                      "lists no account",
		"address,amount\n":                      "lists no account",
		`{"@A": "5"}`:                           "save it as CSV",
		"@A,1,000":                              "line 1: it has 3 cells",
		"address,amount\n@A,\"1,000\"":          `line 2: "1,000" is ambiguous`,
		"@A;1.500":                              `"1.500" is ambiguous`,
		"@A,1.5E+21":                            "is not an amount",
		"@A,5\n@B":                              "line 2: it has no amount",
		"name,address,amount\na,@A,5\nTotal,,5": "line 3: it has no address",
		"name,address,amount\na,@A,5\n#2,@B,5":  "line 3: it may be a comment",
		"@A,5\nTotal,5":                         `line 2: "Total": an address is`,
		"@A,5\n@B,1\n@A,5":                      "is already funded by",
		"@A,0":                                  "is zero",
		mistyped + ",5\n@B,5":                   "wrong checksum",
		mistyped[2:] + ",5\n@B,5":               "line 1",
		epoch.StakingAddress.Hex() + ",5":       "the staking address",
		"all in wei\n@A,5":                      "is no header",
		"address,amount,balance\n@A,5,6":        "2 as amount",
		"address,amount,unit\n@A,5,wei":         `a column "unit" is not read`,
		"address,amount_wei\n@A,0.5":            "a wei cannot be divided",
		"address,amount\nalice.eth,5\n@B,5":     `line 2: "alice.eth"`,
	} {
		if _, err := readText(t, text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "funds.csv") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestACommaSeparatesPairsAndIsBlamedInAnAmount(t *testing.T) {
	add := func(text string) (*List, error) {
		l := new(List)
		return l, l.AddPairs("--fund", strings.Split(spell(text), ","))
	}
	if l, err := add("@A=1500,@B=7"); err != nil || !slices.Equal(l.Accounts, both) {
		t.Errorf("got %v, %v", l.Accounts, err)
	}
	for text, want := range map[string]string{
		"@A=1,000": `"1,000" is ambiguous`, "@A=1,000,000.5gwei,@B=7": `"1,000,000.5gwei" is ambiguous`,
		"@A=1,@B": "is not ADDRESS=AMOUNT", "@A=1,@A=1": "already funded",
	} {
		if _, err := add(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func FuzzAFileThatIsReadFundsEachAccountOnce(f *testing.F) {
	f.Add("title\naddress;amount_gwei\n@A;5\n@B;\"7\"")
	f.Fuzz(func(t *testing.T, text string) {
		if l, err := readText(t, text); err == nil && (len(l.Accounts) == 0 || len(l.places) != len(l.Accounts)) {
			t.Errorf("got %v", l.Accounts)
		}
	})
}
