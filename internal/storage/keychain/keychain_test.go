package keychain_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
)

func always(keyevolve.Root) bool { return true }

func open(t *testing.T, d *memory.Disk) *keychain.Keychain {
	t.Helper()
	k, err := keychain.Open(d.Disk().Secret, sig.Real)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

// renewed returns a keychain with a secret for epochs 0 to 7, and its successor for 5 to 12.
func renewed(t *testing.T) (d *memory.Disk, k *keychain.Keychain, roots []keyevolve.Root) {
	d = memory.New()
	k = open(t, d)
	for _, first := range []keyevolve.Epoch{0, 5} {
		secret := keyevolve.Generate(sig.Real, [32]byte{byte(first)}, first, 8)
		if err := k.Add(secret); err != nil {
			t.Fatal(err)
		}
		roots = append(roots, secret.Root())
	}
	return d, k, roots
}

// signs reports whether a thief of the slot could sign for an epoch under a root.
func signs(t *testing.T, d *memory.Disk, root keyevolve.Root, e keyevolve.Epoch) bool {
	secret := open(t, d).Find(root)
	if secret == nil {
		return false
	}
	_, _, err := secret.Keys(e)
	return err == nil
}

func TestNothingOnTheSlotCanSignForAnEarlierEpoch(t *testing.T) {
	d, k, roots := renewed(t)
	for _, now := range []keyevolve.Epoch{0, 1, 4, 6, 8, 13} {
		if err := k.Advance(now, always); err != nil {
			t.Fatal(err)
		}
		for _, root := range roots {
			for e := range keyevolve.Epoch(14) {
				if got := signs(t, d, root, e); got != (e >= now && root.Covers(e)) {
					t.Errorf("in epoch %d, the root from %d signs for %d: %v", now, root.First, e, got)
				}
			}
		}
	}
}

func TestASecretOutOfUseIsErasedOnlyOnceItHasStarted(t *testing.T) {
	d, k, roots := renewed(t)
	if err := k.Advance(4, func(keyevolve.Root) bool { return false }); err != nil {
		t.Fatal(err)
	}
	if next, ok := open(t, d).Starting(5); signs(t, d, roots[0], 4) || !ok || next != roots[1] {
		t.Error("the wrong secret was erased")
	}
}

func TestAnErasureThatFailedIsWrittenOnTheNextTry(t *testing.T) {
	d, k, roots := renewed(t)
	full := errors.New("the disk is full")
	d.Fail = func() error { return full }
	if err := k.Advance(1, always); !errors.Is(err, full) {
		t.Fatalf("got %v", err)
	}
	d.Fail = nil
	if err := k.Advance(1, always); err != nil || signs(t, d, roots[0], 0) {
		t.Errorf("epoch 0 is still on the slot, with error %v", err)
	}
}

func TestADamagedOrNewerKeyFileIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"junk": "is damaged",
		string(codec.Encode([]any{uint(1), [][]byte{{1, 2}}})):         "is damaged",
		string(codec.Encode([]any{uint(2), "a new item", [][]byte{}})): "install a newer dbscp",
	} {
		slot := memory.New().Disk().Secret
		if err := slot.Save([]byte(data)); err != nil {
			t.Fatal(err)
		}
		if _, err := keychain.Open(slot, sig.Real); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x gave %v, want %q", data, err, want)
		}
	}
}

func TestAKeyFileKnowsTheEpochThatItHasReached(t *testing.T) {
	d, k, _ := renewed(t)
	for _, now := range []keyevolve.Epoch{0, 1, 4, 6, 9} {
		if err := k.Advance(now, always); err != nil {
			t.Fatal(err)
		}
		if got := open(t, d).Reached(); got != now {
			t.Errorf("in epoch %d it has reached %d", now, got)
		}
	}
}
