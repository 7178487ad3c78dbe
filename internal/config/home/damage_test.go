package home

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

var quiet = slog.New(slog.DiscardHandler)

// used returns a validator's home whose node has run.
func used(t *testing.T) Home {
	h, g := Home(t.TempDir()), chaintest.Genesis(4, 3)
	_, err := h.MakeKeys()
	must(t, err)
	_, err = h.MakeGenesisKeys(t.Context(), 8, quiet)
	must(t, err)
	must(t, h.Configure(g, Defaults(DefaultBasePort)))
	s, err := h.Open(t.Context(), quiet)
	must(t, err)
	_, err = store.Open(s.Chains, hashchain.NewChain(g, sig.Real), g)
	must(t, errors.Join(err, s.Signing.Save([]byte("prevote")), s.Signing.Save([]byte("precommit")), s.Close()))
	return h
}

func TestEachDamagedFileIsNamedInOneLineWithItsWayOut(t *testing.T) {
	garble := func(path string) error { return os.WriteFile(path, []byte("garbage"), 0o600) }
	for _, c := range []struct {
		files string
		harm  func(string) error
		want  string
	}{
		{"chains/*.sst", garble, "dbscp repair --home"},
		{"chains/*.sst", os.Remove, "dbscp repair --home"},
		{"chains/MANIFEST", garble, "dbscp repair --home"},
		{"chains/MANIFEST", os.Remove, "dbscp repair --home"},
		{"chains/KEYREGISTRY", garble, "dbscp repair --home"},
		{"keys/validator.key", garble, "validator.key is damaged; delete it"},
		{"keys/signing.*", garble, "then delete both"},
		{"keys/signing.1", os.Remove, "signing.1 is missing"},
	} {
		h := used(t)
		paths, _ := filepath.Glob(h.Path(c.files))
		for _, path := range paths {
			must(t, c.harm(path))
		}
		_, err := h.Open(t.Context(), quiet)
		if !IsDamage(h.Explain(err)) {
			t.Fatalf("damage to %s gives %v", c.files, err)
		}
		text := h.Explain(err).Error()
		if !strings.Contains(text, c.want) || strings.Contains(text, "\n") || strings.Contains(text, "repair --home") != strings.HasPrefix(c.files, ChainsDir) {
			t.Errorf("%s: %s", c.files, text)
		}
	}
}

func TestSettingChainsAsideKeepsEveryEarlierCopy(t *testing.T) {
	h := used(t)
	first, err := h.SetChainsAside()
	must(t, err)
	if none, err := h.SetChainsAside(); none != "" || err != nil {
		t.Errorf("with no database: %q, %v", none, err)
	}
	must(t, os.CopyFS(h.Path(ChainsDir), os.DirFS(first)))
	second, err := h.SetChainsAside()
	must(t, err)
	if copies, _ := filepath.Glob(h.Path("chains*", "MANIFEST")); len(copies) != 2 || first == second {
		t.Errorf("%s and %s leave %v", first, second, copies)
	}
}

func TestTheChainsOfAnotherGenesisAreNotSetAside(t *testing.T) {
	h, other := used(t), chaintest.Genesis(4, 4)
	must(t, os.WriteFile(h.Path(GenesisFile), genesisfile.Encode(other), 0o600))
	if aside, err := h.SetChainsAside(); aside != "" || !errors.Is(err, store.ErrOtherGenesis) {
		t.Errorf("got %q, %v", aside, err)
	}
}

func TestKeysAreMadePrivateAgainAfterACopy(t *testing.T) {
	h := Home(t.TempDir())
	must(t, os.CopyFS(string(h), os.DirFS(string(used(t)))))
	must(t, os.Chmod(h.Path(KeysDir, nodeKeyFile), 0o644))
	s, err := h.Open(t.Context(), quiet)
	must(t, err)
	must(t, s.Close())
	must(t, filepath.Walk(h.Path(KeysDir), func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	}))
}
