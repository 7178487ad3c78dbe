package hashchain

import (
	"math/big"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// The most that one beacon block holds.
const (
	MaxOperations = 256 // staking relays applied
	maxPayouts    = 256
	MaxEvidence   = 16
	MaxRequests   = 256
)

const (
	// maxQueuedPayouts to one shard stop its staking operations.
	maxQueuedPayouts = maxPayouts
	// maxTime keeps every sum of a timestamp and a span from overflowing. It is in the year 10889.
	maxTime = 1 << 48
	// walletGasLimit is the gas limit that wallets are shown, unless a block used more.
	walletGasLimit = 30_000_000
)

// Block is a beacon block.
type Block struct {
	Header
	Body
}

// Header is all that a light client needs of a beacon block.
type Header struct {
	Height   epoch.Height
	Parent   common.Hash
	Time     epoch.Time
	Epoch    epoch.Number
	Proposer cert.Member
	Seed     sig.Proof // of the proposer's VRF, whose output is the seed

	SubChainHash common.Hash // or zero
	TxCount      uint64
	Gas          uint64
	BaseFee      uint64
	BodyHash     common.Hash
	StateRoot    common.Hash
	// Opens is the hash of the next epoch, with its table, in the block that closes an epoch.
	Opens *common.Hash `rlp:"nil"`
	// Upgrades is the hash of all adopted plans, in every closing block from the first that adopts one.
	Upgrades *common.Hash `rlp:"optional"`
}

// Body is what a beacon block makes final.
type Body struct {
	ParentDecision *Decision `rlp:"nil"` // absent at height 1
	SubChain       *SubChain `rlp:"nil"`
	Evidence       []*Evidence
	Requests       []*epoch.Request
	Operations     []*relaytx.Bundle // the staking relays that it applies
	Payouts        []*relaytx.Bundle // the relays that it sends
	Adoption       *Adoption         `rlp:"optional"` // only in a block that closes an epoch
}

// HasWork reports whether the body is reason enough for a block before the heartbeat.
func (b *Body) HasWork() bool { return b.SubChain != nil || len(b.Operations)+len(b.Evidence) > 0 }

// HashBlocks returns the creation shards' blocks that the body makes final.
func (b *Body) HashBlocks() []*HashBlock {
	if b.SubChain == nil {
		return nil
	}
	return b.SubChain.Blocks
}

// HashBlock returns the block of one creation shard that the body makes final, or nil.
func (b *Body) HashBlock(id shard.ID) *HashBlock {
	for _, block := range b.HashBlocks() {
		if block.Shard == id {
			return block
		}
	}
	return nil
}

func (b *Body) bodyHash() common.Hash { return codec.Hash("beacon-body", b) }

// Whole reports whether the body is the one that the header, and so the block's hash, stands for.
func (b *Block) Whole() bool { return b.bodyHash() == b.BodyHash }

// Hash identifies the block. It is the hash of [Header.Ethereum].
func (h *Header) Hash() common.Hash { return h.Ethereum().Hash() }

// Ethereum returns the header that wallets see. Its extra data is the hash of the native header.
func (h *Header) Ethereum() *types.Header {
	txRoot := types.EmptyRootHash
	if h.TxCount > 0 {
		txRoot = h.SubChainHash
	}
	return &types.Header{
		ParentHash:  h.Parent,
		UncleHash:   types.EmptyUncleHash,
		Root:        h.StateRoot,
		TxHash:      txRoot,
		ReceiptHash: txRoot,
		Difficulty:  new(big.Int),
		Number:      new(big.Int).SetUint64(uint64(h.Height)),
		GasLimit:    max(walletGasLimit, h.Gas),
		GasUsed:     h.Gas,
		Time:        uint64(h.Time / 1000),
		Extra:       codec.Hash("beacon-header", h).Bytes(),
		BaseFee:     new(big.Int).SetUint64(h.BaseFee),
	}
}
