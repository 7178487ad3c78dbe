package store

// Part is what an entry of the database is for.
type Part string

// The parts.
const (
	BeaconBlocks Part = "beacon_blocks" // with their hash blocks and certificates, and their index
	KeyProofs    Part = "key_proofs"
	Snapshots    Part = "snapshots"
	TxBlocks     Part = "tx_blocks"
	Accounts     Part = "accounts"
	TxIndex      Part = "tx_index"
	HistoryIndex Part = "history_index" // with the accounts' past
)

// PartOf returns the part that a key belongs to. A chain's head and tail count with its blocks.
func PartOf(key []byte) Part {
	switch key[0] {
	case keyReveal:
		return KeyProofs
	case keySnapshot:
		return Snapshots
	case keyTxBlock, keyShardHead, keyShardTail, keyThinned:
		return TxBlocks
	case keyAccount:
		return Accounts
	case keyTx:
		return TxIndex
	case keyHistory, keyUndo, keyUndoSpan:
		return HistoryIndex
	}
	return BeaconBlocks
}
