package descriptor

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

func samples() (base hashchain.Genesis, descriptors []*Descriptor) {
	base = *chaintest.Genesis(4, 3)
	for i, v := range base.Validators {
		v.Name = " Zoe\u0308"
		descriptors = append(descriptors, New(chaintest.Node(i), v, netip.MustParseAddrPort("127.0.0.1:26600"), epoch.Time(1000+i)))
	}
	base.Time, base.Validators = 0, nil
	return base, descriptors
}

func TestADescriptorSurvivesAWindowsEditor(t *testing.T) {
	_, all := samples()
	want := all[0].Encode()
	text, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(bytes.ReplaceAll(want, []byte("\n"), []byte("\r\n")))
	path := filepath.Join(t.TempDir(), "descriptor.json")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read(path); err != nil || !bytes.Equal(got.Encode(), want) || got.Name != "Zoë" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestTheSignatureCoversEveryValue(t *testing.T) {
	_, all := samples()
	for name, change := range map[string]func(*Descriptor){
		"format":   func(d *Descriptor) { d.Format = 0 },
		"address":  func(d *Descriptor) { d.Address[0]++ },
		"name":     func(d *Descriptor) { d.Name += "x" },
		"stake":    func(d *Descriptor) { d.Stake = d.Stake.Plus(coin.Wei(1)) },
		"peer":     func(d *Descriptor) { d.Peer = all[1].Peer },
		"keys":     func(d *Descriptor) { d.Keys.Hash[0]++ },
		"endpoint": func(d *Descriptor) { d.Endpoint = netip.MustParseAddrPort("127.0.0.1:1") },
		"time":     func(d *Descriptor) { d.Time++ },
	} {
		d := *all[0]
		change(&d)
		want := "signature does not match"
		if d.Format != format {
			want = "format is 0" // which is read first
		}
		if _, err := Parse(d.Encode()); err == nil || !strings.Contains(err.Error(), want) || bytes.Equal(d.statement(), all[0].statement()) {
			t.Errorf("a changed %s gives %v, or is not signed", name, err)
		}
	}
}

func TestAnyOrderAssemblesTheSameFile(t *testing.T) {
	base, all := samples()
	assemble := func(descriptors []*Descriptor, accounts []hashchain.GenesisAccount) []byte {
		g := base
		g.Accounts = slices.Clone(accounts)
		if err := Assemble(&g, descriptors, coin.Coins(1)); err != nil || g.Time != 1003 {
			t.Fatalf("time %d, %v", g.Time, err)
		}
		return genesisfile.Encode(&g)
	}
	want := assemble(all, base.Accounts)
	rapid.Check(t, func(t *rapid.T) {
		if !bytes.Equal(assemble(rapid.Permutation(all).Draw(t, "descriptors"), rapid.Permutation(base.Accounts).Draw(t, "accounts")), want) {
			t.Fatal("the files differ")
		}
	})
}

func TestOnlyAnUnfundedOperatorGetsTheAllowance(t *testing.T) {
	g, all := samples()
	g.Accounts = []hashchain.GenesisAccount{{Address: all[0].Address, Balance: coin.Coins(9)}}
	if err := Assemble(&g, all[:2], coin.Coins(1)); err != nil || len(g.Accounts) != 2 {
		t.Fatalf("%+v, %v", g.Accounts, err)
	}
	for _, want := range []hashchain.GenesisAccount{{Address: all[0].Address, Balance: coin.Coins(9)}, {Address: all[1].Address, Balance: coin.Coins(1)}} {
		if !slices.Contains(g.Accounts, want) {
			t.Errorf("%+v lacks %+v", g.Accounts, want)
		}
	}
}

func TestAValidatorCannotBeListedTwice(t *testing.T) {
	g, all := samples()
	if err := Assemble(&g, append(all, all[0]), coin.Coins(1)); err == nil || !strings.Contains(err.Error(), "twice") {
		t.Errorf("got %v", err)
	}
}
