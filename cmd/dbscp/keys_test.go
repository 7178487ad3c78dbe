package main

import (
	"encoding/hex"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/wallet"
)

func devKeyHex(i int) string { return hex.EncodeToString(crypto.FromECDSA(preset.DevKey(i))) }

func TestKeysAreMadeImportedAndListedButNeverOverwritten(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CONFIG_HOME", dir)
	password := filepath.Join(dir, "password")
	saveText(t, password, "secret\n")
	keys := func(stdin string, args ...string) typed {
		return pipe(t, stdin, slices.Concat([]string{"keys"}, args, []string{"--json", "--light-kdf", "--password-file", password})...)
	}
	pipe(t, "", "keys", "list", "--json").succeeds("[]")
	made := decoded[wallet.KeyFile](keys("", "new"))
	imported := decoded[wallet.KeyFile](keys("0x"+devKeyHex(3)+"\r\n", "import"))
	if *imported.Address != preset.DevAddress(3) || !strings.HasPrefix(made.Path, dir) {
		t.Fatalf("made %+v, and imported %+v", made, imported)
	}
	keys(devKeyHex(3), "import", "-").refuses(exitFailure, "already in")
	keys("", "new", "--keystore", made.Path).refuses(exitFailure, "never overwritten")

	saveText(t, filepath.Join(filepath.Dir(made.Path), "notes.txt"), "not a key")
	if list := pipe(t, "", "keys", "list").succeeds(made.Address.Hex(), imported.Address.Hex()); !strings.Contains(list.stderr, "notes.txt") {
		t.Errorf("a stray file was passed over in silence: %q", list.stderr)
	}

	if copied := decoded[wallet.KeyFile](keys("", "import", made.Path, "--dir", t.TempDir())); *copied.Address != *made.Address {
		t.Errorf("the keystore of %v was imported as %v", made.Address, copied.Address)
	}
	saveText(t, password, "guess")
	keys("", "import", made.Path, "--dir", t.TempDir()).refuses(exitFailure, "wrong password")
}

func TestKeysTakesNoSecretFromAnArgumentOrAnUnaskedPipe(t *testing.T) {
	dir := t.TempDir()
	if r := pipe(t, "", "keys", "import", devKeyHex(0), "--dir", dir).refuses(exitUsage, "never an argument"); strings.Contains(r.stderr, devKeyHex(0)) {
		t.Error("the error repeats the key")
	}
	pipe(t, "secret\n", "keys", "new", "--dir", dir).refuses(exitUsage, "--password-file")
}
