package main

import (
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func TestOperatorsAssembleTheSameGenesisAndJoinIt(t *testing.T) {
	t.Chdir(t.TempDir())
	describe := func(name string, operator int, flags string) typed {
		return enter(t, "genesis describe --home", name, "--name", name, "--operator", preset.DevAddress(operator).Hex(), flags)
	}
	draft := describe("alice", 0, "--stake 5 --address 127.0.0.1:30000").fields()
	enter(t, "genesis assemble alice/descriptor.json").refuses(exitFailure, "at least min_stake")
	alice := describe("alice", 0, "--stake 5000 --address 127.0.0.1:30000")
	if got := alice.fields(); got["peer"] != draft["peer"] || got["keys"].(map[string]any)["hash"] != draft["keys"].(map[string]any)["hash"] {
		t.Errorf("describing a home again changed its keys: %v, then %v", draft, got)
	}
	if strings.Contains(alice.stdout, strings.TrimSpace(textOf(t, "alice/keys/node.key"))) || alice.stdout != textOf(t, "alice/descriptor.json") {
		t.Errorf("the descriptor is %s", alice.stdout)
	}
	saveText(t, "alice.json", alice.stdout)
	saveText(t, "bob.json", describe("bob", 1, "--stake 6000 --address 192.0.2.7:30002").succeeds().stdout)

	flags := "--json --chain-id 4242 --shards 3 --epoch-time 10m --time 2027-01-31T12:00:00Z --fund " + preset.DevAddress(2).Hex() + "=7"
	assembled := enter(t, "genesis assemble alice.json bob.json", flags).fields()
	enter(t, "genesis assemble bob.json alice.json --out other.json", flags).succeeds()
	g, err := genesisfile.Read("other.json")
	if err != nil || textOf(t, "genesis.json") != textOf(t, "other.json") || g.Hash().Hex() != assembled["hash"] {
		t.Fatalf("the two files differ, or %v", err)
	}
	if p := g.Params; p.ChainID != 4242 || p.Shards != 3 || p.EpochTime != 600_000 || len(g.Accounts) != 3 || g.Time.Clock().Unix() != 1801396800 {
		t.Errorf("the genesis is %+v", g)
	}
	enter(t, "genesis assemble alice.json").refuses(exitFailure, "never overwritten")
	saveText(t, "forged.json", strings.Replace(alice.stdout, `"5000`, `"9000`, 1))
	enter(t, "genesis assemble forged.json").refuses(exitFailure, "forged.json: the signature does not match")

	join := strings.TrimPrefix(assembled["join"].(string), "dbscp")
	if r := enter(t, "genesis assemble alice.json --out alone.json").succeeds("chain id 73370"); !strings.Contains(r.stderr, "--chain-id") {
		t.Errorf("the preset's chain id gave the warning %q", r.stderr)
	}
	if r := enter(t, "genesis assemble bob.json --out dev.json --preset dev --chain-id 7").succeeds(); !strings.Contains(r.stderr, "keys are public") {
		t.Errorf("the dev preset gave the warning %q", r.stderr)
	}
	enter(t, join, "--home bob --genesis alone.json").refuses(exitFailure, "does not list the validator")
	for name, listen := range map[string]string{"alice": "127.0.0.1:30000", "bob": "0.0.0.0:30002"} {
		joined := enter(t, join, "--home", name).succeeds("validator 0x")
		if confined := strings.Contains(joined.stderr, `set listen = "0.0.0.0:`); confined != (name == "alice") {
			t.Errorf("%s, whose peer is the other, was warned %q", name, joined.stderr)
		}
		s, err := home.Home(name).Settings(nil)
		if err != nil || s.Listen.String() != listen || !s.RPC.Addr().IsLoopback() || len(s.Peers) != 1 || s.Announce.IsValid() != (name == "bob") {
			t.Errorf("%s has %+v, %v", name, s, err)
		}
	}
	describe("alice", 0, "--stake 5000 --address 127.0.0.1:30000").refuses(exitFailure, "already belongs to a network")
}

func TestAGenesisIsFundedFromAFileAndItsSlipsArePointedOut(t *testing.T) {
	t.Chdir(t.TempDir())
	enter(t, "genesis describe --home alice --name alice --stake 5000 --address 127.0.0.1:30000 --operator", preset.DevAddress(1).Hex()).succeeds()
	const assemble = "genesis assemble alice/descriptor.json --chain-id 7 --fund-file funds.csv"
	rich := preset.DevAddress(2).Hex()
	saveText(t, "funds.csv", "address,amount\n"+rich+",1000\n"+preset.DevAddress(3).Hex()+",0.5\n")
	enter(t, assemble, "--fund", rich+"=1,000").refuses(exitUsage, `"1,000" is ambiguous`)
	enter(t, assemble, "--fund", rich+"=1").refuses(exitFailure, "funds.csv, line 2: "+rich+" is already funded by --fund")
	if r := enter(t, assemble).succeeds("accounts 3, with 1010.5 coins in all"); !strings.Contains(r.stderr, "halts whenever alice is down") {
		t.Errorf("one validator gave the warning %q", r.stderr)
	}

	mistyped := rich[:41] + "0"
	saveText(t, "genesis.json", strings.Replace(textOf(t, "genesis.json"), strings.ToLower(rich), mistyped, 1))
	peer := enter(t, assemble, "--json --out other.json").fields()["peers"].([]any)[0].(string)
	if r := enter(t, "join --home bob --genesis genesis.json --peer", peer).succeeds(); !strings.Contains(r.stderr, mistyped+" has a wrong checksum") {
		t.Errorf("a mistyped address gave the warning %q", r.stderr)
	}
}

func TestAnyDevAccountInAGenesisIsPointedOut(t *testing.T) {
	t.Chdir(t.TempDir())
	dev := preset.DevAddress(7).Hex()
	for name, operator := range map[string]string{"alice": "0x" + strings.Repeat("1", 40), "bob": dev} {
		enter(t, "genesis describe --stake 5000 --address 127.0.0.1:30000 --home", name, "--operator", operator).succeeds()
	}
	for flags, public := range map[string]bool{
		"alice/descriptor.json --out plain.json":                       false,
		"alice/descriptor.json --out funded.json --fund " + dev + "=1": true,
		"bob/descriptor.json --out staked.json --operator-balance 0":   true,
	} {
		if r := enter(t, "genesis assemble "+flags).succeeds(); strings.Contains(r.stderr, dev+", whose keys are public") != public {
			t.Errorf("%s gave the warning %q", flags, r.stderr)
		}
	}
	enter(t, "genesis assemble alice/descriptor.json --preset dev --fund", dev+"=1").refuses(exitFailure, dev+" is already funded by the dev preset")
}

func TestInitWarnsIfOneValidatorDownHaltsTheNetwork(t *testing.T) {
	for validators, fragile := range map[string]bool{"3": true, "4": false} {
		if r := enter(t, "init --dir", t.TempDir(), "--validators", validators).succeeds(); strings.Contains(r.stderr, "halts") != fragile {
			t.Errorf("%s validators gave the warning %q", validators, r.stderr)
		}
	}
}
