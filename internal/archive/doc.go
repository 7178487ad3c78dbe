// Package archive is the rules and formats of the coded archive. It does no I/O.
//
// Each shard's history is cut into segments, and each segment is coded into [Slots] pieces, of which any [Needed]
// rebuild it. A [Seal] on the hash chain commits to the pieces, a [Shelf] says how far a shard is sealed, and
// [Keepers] says which validator keeps the piece of each slot.
package archive
