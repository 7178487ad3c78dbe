package transfer

import (
	"bytes"

	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/params"
)

// IntrinsicGas returns the gas that a transfer is charged, by the rules of Ethereum's London fork.
func IntrinsicGas(data []byte, list types.AccessList) uint64 {
	return intrinsicGas(data, uint64(len(list)), uint64(list.StorageKeys()))
}

func intrinsicGas(data []byte, addresses, storageKeys uint64) uint64 {
	zeros := uint64(bytes.Count(data, []byte{0}))
	return params.TxGas +
		zeros*params.TxDataZeroGas +
		(uint64(len(data))-zeros)*params.TxDataNonZeroGasEIP2028 +
		addresses*params.TxAccessListAddressGas +
		storageKeys*params.TxAccessListStorageKeyGas
}
