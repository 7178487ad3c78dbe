// Package node runs a dbscp node inside a Go program, exactly as "dbscp node" does.
//
// A node is one event loop: events in, effects out. A driver performs the effects in order, so nothing
// is sent before what it depends on is on disk. It keeps the hash chain, and the transactions and
// state of only the shards that it stores; through its HTTP port it answers for them all.
//
// A home holds all of one node. [Init] and [Join] make one, as the commands of those names do.
// Only one process can use it at a time.
package node
