// Package p2p is the network of package link, on libp2p.
//
//   - Every protocol and topic name holds the wire version and the genesis hash. A connection
//     counts only once the other end has shown that it speaks them, and lasts only while that
//     end's keepalive, or anything else, arrives. A host waits longer when either end is short of CPU.
//   - A direct message travels on one stream for each peer and lane. Sending never blocks: a full
//     queue drops. Receiving slows a peer down, and never penalises it for being fast or slow.
//   - Over TCP, bulk data is paced so that votes wait for little of it.
//   - Gossip is signed by its origin, and is passed on only if the [Handler] says so. Where every
//     validator that is up is a neighbour, it goes to each neighbour directly instead.
//   - One address is enough to join: Kademlia finds the rest, and stores nothing else.
//   - A host that listens on loopback dials, resolves and announces nothing but loopback.
//     Any other host also takes part from behind a NAT, through circuits and hole punching,
//     on private address ranges as on public ones.
package p2p
