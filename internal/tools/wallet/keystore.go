package wallet

import (
	"crypto/aes"
	"crypto/ecdsa"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"

	"github.com/ethereum/go-ethereum/accounts/keystore"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/math"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/text/unicode/norm"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

// What a keystore may ask for. go-ethereum's standard takes 256 MiB, and a work of 2^21.
const (
	maxKeystoreBytes = 64 << 10
	maxScryptBytes   = 1 << 30
	maxScryptWork    = 1 << 24 // n × r × p
	maxScryptFactor  = 1 << 8  // r, and p
	maxPBKDF2Rounds  = 10_000_000
	minDerivedBytes  = 32
	maxDerivedBytes  = 64
)

// Keystore is an Ethereum keystore of version 3 that is safe to try a password on.
type Keystore struct {
	// Address is what the file claims, if anything. Only [Keystore.Open] checks it.
	Address *common.Address
	crypto  keystore.CryptoJSON
}

// ReadKeystore reads a keystore file, however an editor has saved it.
func ReadKeystore(path string) (*Keystore, error) {
	text, err := usertext.ReadFile(path, maxKeystoreBytes)
	if err != nil {
		return nil, err
	}
	k, err := parseKeystore(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return k, nil
}

func parseKeystore(text []byte) (*Keystore, error) {
	var file struct {
		Version int
		Address string
		Crypto  keystore.CryptoJSON
	}
	// The decoder's own error could quote a private key that was given by mistake.
	if json.Unmarshal(text, &file) != nil || file.Version != 3 {
		return nil, errors.New("it is not an Ethereum keystore of version 3: make one with dbscp keys new or dbscp keys import")
	}
	if err := checkCrypto(&file.Crypto); err != nil {
		return nil, fmt.Errorf("the keystore cannot be opened: %w", err)
	}
	k := &Keystore{crypto: file.Crypto}
	if common.IsHexAddress(file.Address) {
		k.Address = new(common.HexToAddress(file.Address))
	}
	return k, nil
}

// checkCrypto refuses what go-ethereum would panic on, or spend unbounded time or memory on.
func checkCrypto(c *keystore.CryptoJSON) error {
	var refusal error
	number := func(name string, low, high int) int {
		value, _ := c.KDFParams[name].(float64)
		if value < float64(low) || value > float64(high) {
			refusal = fmt.Errorf("kdfparams.%s must be a number from %d to %d", name, low, high)
			return low
		}
		return int(value)
	}
	number("dklen", minDerivedBytes, maxDerivedBytes)
	switch c.KDF {
	case "scrypt":
		n, r, p := number("n", 2, maxScryptWork), number("r", 1, maxScryptFactor), number("p", 1, maxScryptFactor)
		if blocks := int64(n) * int64(r); 128*blocks > maxScryptBytes || blocks*int64(p) > maxScryptWork {
			return fmt.Errorf("scrypt may take at most %d MiB, and n × r × p at most %d", maxScryptBytes>>20, maxScryptWork)
		}
	case "pbkdf2":
		if number("c", 1, maxPBKDF2Rounds); c.KDFParams["prf"] != "hmac-sha256" {
			return errors.New("kdfparams.prf must be hmac-sha256")
		}
	default:
		return errors.New("kdf must be scrypt or pbkdf2")
	}
	if _, ok := c.KDFParams["salt"].(string); !ok {
		return errors.New("kdfparams.salt is missing")
	}
	if iv, err := hex.DecodeString(c.CipherParams.IV); err != nil || len(iv) != aes.BlockSize {
		return fmt.Errorf("cipherparams.iv must be %d bytes in hexadecimal", aes.BlockSize)
	}
	return refusal
}

// Open returns the keystore's key.
func (k *Keystore) Open(password string) (*ecdsa.PrivateKey, error) {
	secret, err := keystore.DecryptDataV3(k.crypto, password)
	// ethers normalises a password before it encrypts with it, and go-ethereum does not.
	if normal := norm.NFKC.String(password); errors.Is(err, keystore.ErrDecrypt) && normal != password {
		secret, err = keystore.DecryptDataV3(k.crypto, normal)
	}
	if errors.Is(err, keystore.ErrDecrypt) {
		return nil, wrongPassword(password)
	} else if err != nil {
		return nil, fmt.Errorf("the keystore is damaged: %w", err)
	}
	defer clear(secret)
	// Early wallets left out a key's leading zeros.
	key, err := crypto.ToECDSA(math.PaddedBigBytes(new(big.Int).SetBytes(secret), common.HashLength))
	// The MAC does not cover the IV, so damage there shows only as another address.
	if err != nil || k.Address != nil && *k.Address != addressOf(key) {
		return nil, errors.New("the keystore is damaged: it does not hold the key of its address")
	}
	return key, nil
}

func addressOf(key *ecdsa.PrivateKey) common.Address { return crypto.PubkeyToAddress(key.PublicKey) }
