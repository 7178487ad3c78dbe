package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/crypto"

	"github.com/dbscp/dbscp/internal/devkeys"
	"github.com/dbscp/dbscp/internal/wallet"
)

// walletRun is one finished command line.
type walletRun struct {
	t              *testing.T
	args           []string
	status         int
	stdout, stderr string
}

func walletCommand(t *testing.T, stdin string, args ...string) walletRun {
	var stdout, stderr bytes.Buffer
	status := run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return walletRun{t, args, status, stdout.String(), stderr.String()}
}

// prints wants success, and each text on standard output.
func (r walletRun) prints(texts ...string) walletRun {
	r.t.Helper()
	if r.status != 0 {
		r.t.Fatalf("%q exited %d: %s", r.args, r.status, r.stderr)
	}
	for _, text := range texts {
		if !strings.Contains(strings.Join(strings.Fields(r.stdout), " "), text) {
			r.t.Errorf("%q did not print %q:\n%s", r.args, text, r.stdout)
		}
	}
	return r
}

// fails wants an exit status, its cause on standard error, and no result.
func (r walletRun) fails(status int, cause string) walletRun {
	r.t.Helper()
	if r.status != status || !strings.Contains(r.stderr, cause) || r.stdout != "" {
		r.t.Errorf("%q exited %d, want %d with %q:\n%s%s", r.args, r.status, status, cause, r.stdout, r.stderr)
	}
	return r
}

func walletJSON[T any](r walletRun) (value T) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.prints().stdout), &value); err != nil {
		r.t.Fatalf("%q printed %s: %v", r.args, r.stdout, err)
	}
	return value
}

func walletFile(t *testing.T, path, text string) string {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func walletDevKey(i int) string { return hex.EncodeToString(crypto.FromECDSA(devkeys.Key(i))) }

func TestKeysAreMadeImportedAndListedButNeverOverwritten(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CONFIG_HOME", dir)
	password := walletFile(t, filepath.Join(dir, "password"), "secret\n")
	keys := func(stdin string, args ...string) walletRun {
		return walletCommand(t, stdin, slices.Concat([]string{"keys"}, args, []string{"--json", "--light-kdf", "--password-file", password})...)
	}
	walletCommand(t, "", "keys", "list", "--json").prints("[]")
	made := walletJSON[wallet.KeyFile](keys("", "new"))
	imported := walletJSON[wallet.KeyFile](keys("0x"+walletDevKey(3)+"\r\n", "import"))
	if *imported.Address != devkeys.Address(3) || !strings.HasPrefix(made.Path, dir) {
		t.Fatalf("made %+v, and imported %+v", made, imported)
	}
	keys(walletDevKey(3), "import", "-").fails(exitFailure, "already in")
	keys("", "new", "--keystore", made.Path).fails(exitFailure, "never overwritten")

	walletFile(t, filepath.Join(filepath.Dir(made.Path), "notes.txt"), "not a key")
	if list := walletCommand(t, "", "keys", "list").prints(made.Address.Hex(), imported.Address.Hex()); !strings.Contains(list.stderr, "notes.txt") {
		t.Errorf("a stray file was passed over in silence: %q", list.stderr)
	}

	if copied := walletJSON[wallet.KeyFile](keys("", "import", made.Path, "--dir", t.TempDir())); *copied.Address != *made.Address {
		t.Errorf("the keystore of %v was imported as %v", made.Address, copied.Address)
	}
	walletFile(t, password, "guess")
	keys("", "import", made.Path, "--dir", t.TempDir()).fails(exitFailure, "wrong password")
}

func TestKeysTakesNoSecretFromAnArgumentOrAnUnaskedPipe(t *testing.T) {
	dir := t.TempDir()
	if r := walletCommand(t, "", "keys", "import", walletDevKey(0), "--dir", dir).fails(exitUsage, "never an argument"); strings.Contains(r.stderr, walletDevKey(0)) {
		t.Error("the error repeats the key")
	}
	walletCommand(t, "secret\n", "keys", "new", "--dir", dir).fails(exitUsage, "--password-file")
}
