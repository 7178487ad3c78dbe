package home

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/vectors"
)

// linkAway moves a part of a home into another folder, and leaves a link.
func linkAway(t *testing.T, h Home, part string) (target string) {
	target = filepath.Join(t.TempDir(), "moved")
	must(t, errors.Join(os.Rename(h.Path(part), target), os.Symlink(target, h.Path(part))))
	return target
}

func reopen(t *testing.T, h Home) {
	t.Helper()
	unlock, err := h.Lock()
	must(t, err)
	s, err := h.Open(t.Context(), quiet)
	must(t, err)
	must(t, errors.Join(s.Close(), unlock()))
}

func TestLinkedChainsAreCountedAndRebuiltWhereTheyAre(t *testing.T) {
	h := used(t)
	size := h.Usage()[ChainsDir]
	target := linkAway(t, h, ChainsDir)
	if got := h.Usage()[ChainsDir]; got != size {
		t.Errorf("%d bytes of chains count as %d behind a link", size, got)
	}
	aside, err := h.SetChainsAside()
	must(t, err)
	if err := h.ReadChains(nil, nil); !errors.Is(err, ErrNoChains) {
		t.Errorf("what is left reads as %v", err)
	}
	reopen(t, h)
	for _, dir := range []string{target, filepath.Join(target, filepath.Base(aside))} {
		if _, err := os.Stat(filepath.Join(dir, "MANIFEST")); err != nil {
			t.Errorf("a database has left its disk: %v", err)
		}
	}
}

func TestALinkedKeyIsRewrittenWhereItIs(t *testing.T) {
	h := used(t)
	target := linkAway(t, h, filepath.Join(KeysDir, secretFile))
	s, err := h.Open(t.Context(), quiet)
	must(t, err)
	must(t, errors.Join(s.Secret.Save([]byte("next epoch")), s.Close()))
	if data, err := os.ReadFile(target); err != nil || !strings.Contains(string(data), "next epoch") {
		t.Errorf("the key's disk holds %q, %v", data, err)
	}
}

func TestALinkToAnAbsentDiskIsNamed(t *testing.T) {
	h := used(t)
	for _, part := range []string{".", ConfigFile, GenesisFile, KeysDir, ChainsDir, HeldDir, NetworkDir, "keys/validator.key", "keys/signing.0"} {
		target := linkAway(t, h, part)
		must(t, os.Rename(target, target+".away"))
		_, locking := h.Lock()
		_, reading := h.Settings(nil)
		_, identifying := h.NodeKey()
		for _, err := range []error{locking, reading, identifying} {
			if err == nil || !strings.Contains(err.Error(), target+", which is not there: mount") {
				t.Errorf("%s: %v", part, err)
			}
		}
		must(t, errors.Join(os.Remove(h.Path(part)), os.Rename(target+".away", h.Path(part))))
	}
}

func TestChainsOnAMountPointStayOnItsDisk(t *testing.T) {
	h := used(t)
	chains, copied := h.Path(ChainsDir), h.Path("copy")
	must(t, errors.Join(os.Rename(chains, copied), os.Mkdir(chains, 0o700)))
	if err := syscall.Mount("tmpfs", chains, "tmpfs", 0, "size=100m"); err != nil {
		vectors.Missing(t, "mounting a small disk needs root: %v", err)
	}
	defer func() { _ = syscall.Unmount(chains, syscall.MNT_DETACH) }()
	must(t, os.CopyFS(chains, os.DirFS(copied)))
	if aside, err := h.SetChainsAside(); err != nil || filepath.Dir(aside) != chains {
		t.Fatalf("got %q, %v", aside, err)
	}
	reopen(t, h)

	must(t, syscall.Unmount(chains, 0))
	if _, err := h.Lock(); err == nil || !strings.Contains(err.Error(), "mount that disk") {
		t.Fatalf("with the disk unmounted: %v", err)
	}
	must(t, os.CopyFS(chains, os.DirFS(copied))) // the operator has moved them back
	reopen(t, h)
	if _, err := os.Stat(h.Path(elsewhereFile)); err == nil {
		t.Error("the home still expects another disk")
	}
}

func TestWhatRootMakesInAnotherUsersHomeIsThatUsers(t *testing.T) {
	const owner = 54321
	h := Home(t.TempDir())
	if err := os.Chown(string(h), owner, owner); err != nil {
		vectors.Missing(t, "it needs root: %v", err)
	}
	check := func(after string) {
		t.Helper()
		must(t, filepath.Walk(string(h), func(path string, info fs.FileInfo, err error) error {
			if err == nil && info.Sys().(*syscall.Stat_t).Uid != owner {
				t.Errorf("after %s, %s is root's", after, path)
			}
			return err
		}))
	}
	_, err := h.MakeKeys()
	must(t, errors.Join(err, h.Configure(chaintest.Genesis(4, 3), Defaults(DefaultBasePort))))
	check("joining")

	unlock, err := h.Lock()
	must(t, err)
	s, err := h.Open(t.Context(), quiet)
	must(t, err)
	must(t, errors.Join(s.Secret.Save([]byte("key")), s.Held.Put("body", nil, true), s.Peers.Put("peers", nil, true), s.Peers.Put("peers", nil, true)))
	check("a start, when a kill may come")
	g := chaintest.Genesis(4, 3)
	_, err = store.Open(s.Chains, hashchain.NewChain(g, sig.Real), g)
	must(t, errors.Join(err, s.Close(), unlock()))
	check("a run")

	_, err = h.SetChainsAside()
	must(t, err)
	reopen(t, h)
	check("a repair")

	// A second name for one of root's own files is not something that root has made there.
	private := filepath.Join(t.TempDir(), "private")
	must(t, errors.Join(os.WriteFile(private, nil, 0o600), os.Link(private, h.Path(ChainsDir, "hard")), os.Symlink(private, h.Path(ChainsDir, "soft"))))
	reopen(t, h)
	if info, err := os.Stat(private); err != nil || info.Sys().(*syscall.Stat_t).Uid != 0 {
		t.Errorf("root's file was given away: %v", err)
	}

	if err := h.Explain(fs.ErrPermission); !strings.Contains(err.Error(), "belongs to 54321") || !strings.Contains(err.Error(), "chown -R") {
		t.Errorf("a denial is explained as: %v", err)
	}
}
