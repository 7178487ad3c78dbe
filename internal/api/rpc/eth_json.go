package rpc

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

func quantity(a coin.Amount) *hexutil.Big { return (*hexutil.Big)(a.Big()) }

// ethHeader has exactly the fields that a client hashes, and the hash.
type ethHeader struct {
	Hash             common.Hash      `json:"hash"`
	ParentHash       common.Hash      `json:"parentHash"`
	Sha3Uncles       common.Hash      `json:"sha3Uncles"`
	Miner            common.Address   `json:"miner"`
	StateRoot        common.Hash      `json:"stateRoot"`
	TransactionsRoot common.Hash      `json:"transactionsRoot"`
	ReceiptsRoot     common.Hash      `json:"receiptsRoot"`
	LogsBloom        types.Bloom      `json:"logsBloom"`
	Difficulty       *hexutil.Big     `json:"difficulty"`
	Number           *hexutil.Big     `json:"number"`
	GasLimit         hexutil.Uint64   `json:"gasLimit"`
	GasUsed          hexutil.Uint64   `json:"gasUsed"`
	Timestamp        hexutil.Uint64   `json:"timestamp"`
	ExtraData        hexutil.Bytes    `json:"extraData"`
	MixHash          common.Hash      `json:"mixHash"`
	Nonce            types.BlockNonce `json:"nonce"`
	BaseFee          *hexutil.Big     `json:"baseFeePerGas"`
}

func ethHeaderOf(native *hashchain.Header) *ethHeader {
	h := native.Ethereum()
	return &ethHeader{
		Hash: h.Hash(), ParentHash: h.ParentHash, Sha3Uncles: h.UncleHash, Miner: h.Coinbase,
		StateRoot: h.Root, TransactionsRoot: h.TxHash, ReceiptsRoot: h.ReceiptHash, LogsBloom: h.Bloom,
		Difficulty: (*hexutil.Big)(h.Difficulty), Number: (*hexutil.Big)(h.Number),
		GasLimit: hexutil.Uint64(h.GasLimit), GasUsed: hexutil.Uint64(h.GasUsed), Timestamp: hexutil.Uint64(h.Time),
		ExtraData: h.Extra, MixHash: h.MixDigest, Nonce: h.Nonce, BaseFee: (*hexutil.Big)(h.BaseFee),
	}
}

type ethBlock struct {
	*ethHeader
	Size         hexutil.Uint64 `json:"size"` // of the beacon block and its transactions
	Transactions []any          `json:"transactions"`
	Uncles       []common.Hash  `json:"uncles"`
}

type ethTransaction struct {
	BlockHash      *common.Hash    `json:"blockHash"`
	BlockNumber    *hexutil.Big    `json:"blockNumber"`
	BlockTimestamp *hexutil.Uint64 `json:"blockTimestamp"`
	Index          *hexutil.Uint64 `json:"transactionIndex"`

	Hash         common.Hash       `json:"hash"`
	Type         hexutil.Uint64    `json:"type"`
	ChainID      *hexutil.Big      `json:"chainId"`
	From         common.Address    `json:"from"`
	To           common.Address    `json:"to"`
	Nonce        hexutil.Uint64    `json:"nonce"`
	Value        *hexutil.Big      `json:"value"`
	Input        hexutil.Bytes     `json:"input"`
	Gas          hexutil.Uint64    `json:"gas"`
	GasPrice     *hexutil.Big      `json:"gasPrice"`
	MaxFeePerGas *hexutil.Big      `json:"maxFeePerGas,omitempty"`
	MaxTip       *hexutil.Big      `json:"maxPriorityFeePerGas,omitempty"`
	AccessList   *types.AccessList `json:"accessList,omitempty"`
	V            *hexutil.Big      `json:"v"`
	R            *hexutil.Big      `json:"r"`
	S            *hexutil.Big      `json:"s"`
	YParity      *hexutil.Big      `json:"yParity,omitempty"`
}

// envelope reads the fields that a node has no use for. Whatever the chain accepts, Ethereum does.
func envelope(tx *transfer.Parsed) *types.Transaction {
	e := new(types.Transaction)
	if err := e.UnmarshalBinary(tx.Raw); err != nil {
		panic(fmt.Sprintf("rpc: transaction %v: %v", tx.Hash, err))
	}
	return e
}

func pendingTransaction(tx *transfer.Tx) *ethTransaction {
	e := envelope(tx.Parsed)
	v, r, s := e.RawSignatureValues()
	t := &ethTransaction{
		Hash: tx.Hash, Type: hexutil.Uint64(e.Type()), ChainID: (*hexutil.Big)(e.ChainId()),
		From: tx.From, To: tx.To, Nonce: hexutil.Uint64(tx.Nonce), Value: quantity(tx.Value), Input: tx.Data,
		Gas: hexutil.Uint64(e.Gas()), GasPrice: quantity(tx.FeeCap),
		V: (*hexutil.Big)(v), R: (*hexutil.Big)(r), S: (*hexutil.Big)(s),
	}
	if e.Type() != types.LegacyTxType {
		t.AccessList, t.YParity = new(e.AccessList()), t.V
	}
	if e.Type() == types.DynamicFeeTxType {
		t.MaxFeePerGas, t.MaxTip = quantity(tx.FeeCap), quantity(tx.TipCap)
	}
	return t
}

func finalTransaction(r *proof.Receipt, block *ethHeader) *ethTransaction {
	t := pendingTransaction(r.Tx)
	t.BlockHash, t.BlockNumber, t.BlockTimestamp, t.Index = &block.Hash, block.Number, &block.Timestamp, new(hexutil.Uint64(r.Index))
	t.GasPrice = quantity(r.Price)
	return t
}

type ethReceipt struct {
	Hash              common.Hash     `json:"transactionHash"`
	Index             hexutil.Uint64  `json:"transactionIndex"`
	BlockHash         common.Hash     `json:"blockHash"`
	BlockNumber       *hexutil.Big    `json:"blockNumber"`
	Type              hexutil.Uint64  `json:"type"`
	From              common.Address  `json:"from"`
	To                common.Address  `json:"to"`
	Status            hexutil.Uint64  `json:"status"`
	GasUsed           hexutil.Uint64  `json:"gasUsed"`
	CumulativeGasUsed hexutil.Uint64  `json:"cumulativeGasUsed"`
	EffectiveGasPrice *hexutil.Big    `json:"effectiveGasPrice"`
	ContractAddress   *common.Address `json:"contractAddress"`
	Logs              []struct{}      `json:"logs"`
	LogsBloom         types.Bloom     `json:"logsBloom"`
}

// ethReceiptOf always reports success, since a transfer that cannot be paid for is in no block.
func ethReceiptOf(r *proof.Receipt, block *ethHeader) *ethReceipt {
	return &ethReceipt{
		Hash: r.Hash, Index: hexutil.Uint64(r.Index), BlockHash: block.Hash, BlockNumber: block.Number,
		Type: hexutil.Uint64(envelope(r.Parsed).Type()), From: r.From, To: r.To, Status: hexutil.Uint64(types.ReceiptStatusSuccessful),
		GasUsed: hexutil.Uint64(r.Gas), CumulativeGasUsed: hexutil.Uint64(r.CumulativeGas), EffectiveGasPrice: quantity(r.Price), Logs: noLogs,
	}
}
