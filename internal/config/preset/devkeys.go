package preset

import (
	"crypto/ecdsa"
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha512"
	"encoding/binary"
	"math/big"
	"sync"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
)

// A development network funds the well-known accounts that Hardhat and Anvil do. Everybody has
// their keys, so they must never have anything of value.
const (
	// DevMnemonic is the BIP-39 phrase of the accounts.
	DevMnemonic = "test test test test test test test test test test test junk"
	// DevAccounts is the number of accounts.
	DevAccounts = 10

	seedRounds = 2048
	hardened   = 1 << 31
)

// DevKey returns the key at m/44'/60'/0'/0/i, for i below [DevAccounts]. It is shared: do not change it.
func DevKey(i int) *ecdsa.PrivateKey { return keys()[i] }

// DevAddress returns the address of [DevKey](i).
func DevAddress(i int) common.Address { return crypto.PubkeyToAddress(DevKey(i).PublicKey) }

var keys = sync.OnceValue(func() (keys [DevAccounts]*ecdsa.PrivateKey) {
	seed := must(pbkdf2.Key(sha512.New, DevMnemonic, []byte("mnemonic"), seedRounds, sha512.Size))
	parent := derive([]byte("Bitcoin seed"), seed, new(big.Int))
	for _, index := range []uint32{hardened + 44, hardened + 60, hardened + 0, 0} {
		parent = parent.child(index)
	}
	for i := range keys {
		keys[i] = parent.child(uint32(i)).key
	}
	return keys
})

// extendedKey is a node of a BIP-32 tree.
type extendedKey struct {
	key       *ecdsa.PrivateKey
	chainCode []byte
}

func (k extendedKey) child(index uint32) extendedKey {
	secret := crypto.FromECDSA(k.key)
	data := crypto.CompressPubkey(&k.key.PublicKey)
	if index >= hardened {
		data = append([]byte{0}, secret...)
	}
	return derive(k.chainCode, binary.BigEndian.AppendUint32(data, index), new(big.Int).SetBytes(secret))
}

func derive(chainCode, data []byte, parent *big.Int) extendedKey {
	mac := hmac.New(sha512.New, chainCode)
	mac.Write(data)
	sum := mac.Sum(nil)
	secret := new(big.Int).SetBytes(sum[:32])
	secret.Add(secret, parent).Mod(secret, crypto.S256().Params().N)
	return extendedKey{must(crypto.ToECDSA(secret.FillBytes(make([]byte, 32)))), sum[32:]}
}

// must is safe here because every input is a constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic("devkeys: " + err.Error())
	}
	return v
}
