package wallet

import (
	"bytes"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/google/uuid"

	"github.com/dbscp/dbscp/internal/config/usertext"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// KeyFile is a keystore on disk.
type KeyFile struct {
	Address *common.Address `json:"address"` // nil if the file does not say
	Path    string          `json:"path"`
}

// DefaultDir returns the folder of keystores under the user's settings.
func DefaultDir() (string, error) {
	config, err := os.UserConfigDir()
	if err != nil {
		return "", fmt.Errorf("there is no default folder for keys (%w): name one with --dir", err)
	}
	return filepath.Join(config, "dbscp", "keystore"), nil
}

// List returns the keystores in a folder by name, and why each other file was passed over.
func List(dir string) (files []KeyFile, skipped []error, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	files = []KeyFile{}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(path); strings.HasPrefix(entry.Name(), ".") || err == nil && !info.Mode().IsRegular() {
			continue
		}
		if k, err := ReadKeystore(path); err != nil {
			skipped = append(skipped, err)
		} else {
			files = append(files, KeyFile{k.Address, path})
		}
	}
	return files, skipped, nil
}

// PathIn returns go-ethereum's name for a key's new file in a folder, unless the folder has the key.
func PathIn(dir string, key *ecdsa.PrivateKey, now time.Time) (string, error) {
	address := addressOf(key)
	files, _, err := List(dir)
	for _, f := range files {
		if f.Address != nil && *f.Address == address {
			return "", fmt.Errorf("the key of %v is already in %s", address, f.Path)
		}
	}
	return filepath.Join(dir, fmt.Sprintf("UTC--%s--%x", now.UTC().Format("2006-01-02T15-04-05.000000000Z"), address)), err
}

// Store writes a new keystore that only its owner can read. It never replaces a file.
// A light one is quicker to open, and to attack.
func Store(path string, key *ecdsa.PrivateKey, password string, light bool) (*KeyFile, error) {
	if password == "" {
		return nil, errNoPassword
	}
	n, p := keystore.StandardScryptN, keystore.StandardScryptP
	if light {
		n, p = keystore.LightScryptN, keystore.LightScryptP
	}
	address := addressOf(key)
	data, err := keystore.EncryptKey(&keystore.Key{Id: uuid.New(), Address: address, PrivateKey: key}, password, n, p)
	if err != nil {
		return nil, err
	}
	if err := create(path, data); errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s exists, and is never overwritten: choose another name", path)
	} else if err != nil {
		return nil, err
	}
	return &KeyFile{&address, path}, nil
}

// create returns once the file will outlast a power cut, as its address may be paid at once.
func create(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return local.Sync(filepath.Dir(path))
}

// ReadSecret reads a private key in hexadecimal, or else a keystore. No error quotes the text.
func ReadSecret(r io.Reader) (*ecdsa.PrivateKey, *Keystore, error) {
	text, err := io.ReadAll(io.LimitReader(usertext.NewReader(r), maxKeystoreBytes))
	if err != nil {
		return nil, nil, err
	}
	defer clear(text)
	text = bytes.TrimSpace(text)
	if bytes.HasPrefix(text, []byte("{")) {
		k, err := parseKeystore(text)
		return nil, k, err
	}
	key, err := crypto.HexToECDSA(strings.TrimPrefix(strings.ToLower(string(text)), "0x"))
	if err != nil {
		return nil, nil, errors.New("that is neither a keystore nor a private key, which is 64 hexadecimal digits")
	}
	return key, nil, nil
}
