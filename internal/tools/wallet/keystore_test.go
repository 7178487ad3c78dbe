package wallet

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/text/encoding/unicode"

	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/test/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func wantText(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error is %v, want one with %q", err, text)
	}
}

func fileOf(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// quickKeystore is the text of dev account 0's keystore, with the least scrypt that there is.
func quickKeystore(password string) string {
	return string(must(keystore.EncryptKey(&keystore.Key{Address: preset.DevAddress(0), PrivateKey: preset.DevKey(0)}, password, 2, 1)))
}

func TestEveryPublishedKeystoreOpens(t *testing.T) {
	var cases map[string]struct {
		JSON           json.RawMessage
		Password, Priv string
	}
	if err := json.Unmarshal(must(os.ReadFile(vectors.Path(t, "keystore-v3.json"))), &cases); err != nil || len(cases) != 5 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			key, err := must(ReadKeystore(fileOf(t, string(c.JSON)))).Open(c.Password)
			if err != nil || hex.EncodeToString(crypto.FromECDSA(key)) != c.Priv {
				t.Fatalf("it did not give its key: %v", err)
			}
		})
	}
}

func TestGoEthereumOpensAStoredKeyThatIsPrivateAndNeverOverwritten(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "keys")
	path := must(PathIn(dir, preset.DevKey(0), time.Now()))
	must(Store(path, preset.DevKey(0), "secret", true))
	_, err := Store(path, preset.DevKey(1), "secret", true)
	wantText(t, err, "never overwritten")
	_, err = PathIn(dir, preset.DevKey(0), time.Now())
	wantText(t, err, "already in")
	_, err = Store(path+"2", preset.DevKey(1), "", true)
	wantText(t, err, "empty")

	if key, err := keystore.DecryptKey(must(os.ReadFile(path)), "secret"); err != nil || key.Address != preset.DevAddress(0) {
		t.Errorf("go-ethereum did not open it: %v", err)
	}
	if file, folder := must(os.Stat(path)).Mode().Perm(), must(os.Stat(dir)).Mode().Perm(); file != 0o600 || folder != 0o700 {
		t.Errorf("the file has mode %v, and its folder %v", file, folder)
	}
}

func TestAKeystoreOpensOnlyWithItsPasswordAndAsItsAddress(t *testing.T) {
	text := quickKeystore("caf\u00e9")
	k := must(parseKeystore([]byte(text)))
	for password, cause := range map[string]string{"cafe": "wrong password", "": "is empty", "caf\u00e9 ": "a space"} {
		_, err := k.Open(password)
		wantText(t, err, cause)
	}
	if _, err := k.Open("cafe\u0301"); err != nil {
		t.Errorf("the same password with a combining accent gave %v", err)
	}
	k.crypto.CipherParams.IV = strings.Repeat("0", 32)
	_, err := k.Open("caf\u00e9")
	wantText(t, err, "damaged")
}

func TestAKeystoreWithCostlyOrMissingParametersIsRefusedUnopened(t *testing.T) {
	text := quickKeystore("")
	for cause, edits := range map[string][]string{
		"kdfparams.n":     {`"n":2`, `"n":1e30`},
		"kdfparams.r":     {`"r":8`, `"r":"8"`},
		"kdfparams.p":     {`"p":1`, `"p":0`},
		"kdfparams.dklen": {`"dklen":32`, `"dklen":16`},
		"1024 MiB":        {`"n":2`, `"n":2097152`},
		"n × r × p":       {`"n":2`, `"n":262144`, `"p":1`, `"p":64`},
		"kdfparams.c":     {`"scrypt"`, `"pbkdf2"`, `"n":2`, `"prf":"hmac-sha256","c":2000000000`},
		"kdfparams.prf":   {`"scrypt"`, `"pbkdf2"`, `"n":2`, `"c":2,"prf":[]`},
		"kdfparams.salt":  {`"salt"`, `"pepper"`},
		"cipherparams.iv": {`"iv":"`, `"iv":"00`},
		"kdf must be":     {`"scrypt"`, `"argon2"`},
		"version 3":       {`"version":3`, `"version":4`},
	} {
		_, err := parseKeystore([]byte(strings.NewReplacer(edits...).Replace(text)))
		wantText(t, err, cause)
	}
}

func TestAPasswordFileIsReadHoweverItWasSaved(t *testing.T) {
	const password = " pässword "
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		return must(unicode.UTF16(order, mark).NewEncoder().String(password + "\r\n"))
	}
	for _, text := range []string{
		password, password + "\n", password + "\r\n", password + "\r", password + "\n\n", "\ufeff" + password + "\r\n",
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		if got, err := ReadPassword(fileOf(t, text)); err != nil || got != password {
			t.Errorf("%q gave %q, %v", text, got, err)
		}
	}
	_, err := ReadPassword(fileOf(t, "p\xe4ssword"))
	wantText(t, err, "save it as UTF-8")
}

func TestASecretThatIsNoKeyIsRefusedWithoutBeingQuoted(t *testing.T) {
	digits := hex.EncodeToString(crypto.FromECDSA(preset.DevKey(0)))
	if key, _, err := ReadSecret(strings.NewReader("\ufeff0x" + strings.ToUpper(digits) + "\r\n")); err != nil || addressOf(key) != preset.DevAddress(0) {
		t.Errorf("a good key gave %v", err)
	}
	for _, text := range []string{"", digits[2:], digits + "00", digits[1:] + "z", strings.Repeat("0", 64), strings.Repeat("f", 64), "{" + digits} {
		if _, _, err := ReadSecret(strings.NewReader(text)); err == nil || strings.Contains(err.Error(), digits[8:16]) {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func FuzzAKeystoreThatParsesOpensWithoutAPanic(f *testing.F) {
	f.Add(quickKeystore("x"))
	f.Add(strings.NewReplacer(`"scrypt"`, `"pbkdf2"`, `"n":2`, `"prf":"hmac-sha256","c":2`).Replace(quickKeystore("x")))
	f.Add(`{"version":3,"crypto":{"kdf":"scrypt"}}`)
	f.Fuzz(func(t *testing.T, text string) {
		_, k, err := ReadSecret(strings.NewReader(text))
		if k == nil || err != nil {
			return
		}
		if key, err := k.Open("x"); err == nil && k.Address != nil && addressOf(key) != *k.Address {
			t.Fatalf("the keystore of %v opened as %v", k.Address, addressOf(key))
		}
	})
}
