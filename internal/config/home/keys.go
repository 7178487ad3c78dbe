package home

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"strings"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/google/uuid"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/config/usertext"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/keychain"
	"github.com/dbscp/dbscp/keyevolve"
)

// The files in [KeysDir].
const (
	nodeKeyFile      = "node.key"
	secretFile       = "validator.key"
	signingFile      = "signing"
	operatorFile     = "operator.json"
	operatorPassword = "operator.password"
)

const maxNodeKeyBytes = 1 << 10

// HasKeys reports whether the folder has a network identity.
func (h Home) HasKeys() bool {
	_, err := os.Stat(h.Path(KeysDir, nodeKeyFile))
	return !errors.Is(err, fs.ErrNotExist)
}

// MakeKeys gives a new home its network identity, and never replaces one.
func (h Home) MakeKeys() (link.Peer, error) {
	if h.HasKeys() {
		return link.Peer{}, fmt.Errorf("%s already has a node's keys, which are never overwritten: choose another folder", h)
	}
	if err := h.checkLinks(); err != nil {
		return link.Peer{}, err
	}
	if err := os.MkdirAll(string(h), 0o755); err != nil {
		return link.Peer{}, err
	}
	if err := local.MakeFolder(h.Path(KeysDir)); err != nil {
		return link.Peer{}, err
	}
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return link.Peer{}, err
	}
	return link.Peer(public), local.WriteFile(h.Path(KeysDir, nodeKeyFile), []byte(hex.EncodeToString(private.Seed())+"\n"), 0o600)
}

// NodeKey reads the home's network identity.
func (h Home) NodeKey() (ed25519.PrivateKey, error) {
	if err := h.checkLinks(); err != nil {
		return nil, err
	}
	path := h.Path(KeysDir, nodeKeyFile)
	text, err := usertext.ReadFile(path, maxNodeKeyBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s/%s: make a home with dbscp join, or restore the file from a backup", h, KeysDir, nodeKeyFile)
	} else if err != nil {
		return nil, err
	}
	seed, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(seed) != ed25519.SeedSize {
		return nil, keyDamage(path + " is damaged: restore it from a backup")
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// MakeGenesisKeys gives a new home the evolving key of a genesis validator, unless it has one, and
// returns its root. Any other validator's node makes its own, once it is staked.
func (h Home) MakeGenesisKeys(ctx context.Context, epochs uint64, log *slog.Logger) (keyevolve.Root, error) {
	slot, err := local.OpenSecret(h.Path(KeysDir, secretFile), local.NewSpace(ctx, h.Path(KeysDir), log))
	if err != nil {
		return keyevolve.Root{}, err
	}
	keys, err := keychain.Open(slot, sig.Real)
	if err != nil {
		return keyevolve.Root{}, err
	}
	if root, made := keys.Starting(0); made {
		return root, nil
	}
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // it never fails
	secret := keyevolve.Generate(sig.Real, seed, 0, epochs)
	return secret.Root(), keys.Add(secret)
}

// SaveOperator keeps the operator's account of a generated network in the home, as a keystore with
// its random password beside it. A real operator keeps that key elsewhere.
func (h Home) SaveOperator(key *ecdsa.PrivateKey) error {
	password := rand.Text()
	// The password is too long to guess, so stretching it would only slow init down.
	const scryptN, scryptP = 2, 1
	data, err := keystore.EncryptKey(&keystore.Key{Id: uuid.New(), Address: crypto.PubkeyToAddress(key.PublicKey), PrivateKey: key}, password, scryptN, scryptP)
	if err != nil {
		return err
	}
	return errors.Join(
		local.WriteFile(h.Path(KeysDir, operatorFile), data, 0o600),
		local.WriteFile(h.Path(KeysDir, operatorPassword), []byte(password+"\n"), 0o600),
	)
}

// protectKeys takes away others' access to the keys, which a copy or a restore may have given them.
func (h Home) protectKeys(log *slog.Logger) error {
	return fs.WalkDir(os.DirFS(h.Path(KeysDir)), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		path := h.Path(KeysDir, name)
		info, err := os.Stat(path)
		if err != nil || info.Mode().Perm()&0o077 == 0 {
			return err
		}
		log.Warn("other users could read a key file; it is now private", "path", path)
		return os.Chmod(path, info.Mode().Perm()&0o700)
	})
}
