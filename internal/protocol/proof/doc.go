// Package proof shows what a shard holds to someone who trusts only a beacon header.
//
// Each method below returns one value as RLP in hexadecimal, or null if there is nothing to prove.
// A height is a JSON number or "latest".
//
//	dbscp_getLeaps(fromEpoch, count)        []*Leap; empty while that epoch is open; at most 64
//	dbscp_getDecided(height)                Decided; null at height 0, which genesis gives
//	dbscp_getAccountProof(address, height)  Accounts; for the last two minutes of heights
//	dbscp_getTipProof(shard, height)        Tip; likewise
//	dbscp_getTransactionProof(hash)         Transaction; null until it is final
//	dbscp_getRelayProof(hash)               Relay; null until it is final, or if it stays in its shard
//
// A proof names the height of the header that it holds against. A light client gets that header with
// dbscp_getDecided, and checks it against the table of the header's own epoch, which it reached by
// leaps. To go back from a checkpoint, it follows parent hashes instead.
//
// A relay is delivered once its destination's cursor has passed it: verify a [Relay], and then a
// later [Tip] of its destination, and ask [Tip.Delivered].
package proof
