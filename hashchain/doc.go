// Package hashchain is the chain that every node keeps: beacon blocks, with the hash blocks in them.
//
// A creation shard describes each of its blocks in a [HashBlock]. The combining shard sorts
// certified hash blocks, at most one of each shard, into a [SubChain]. A beacon [Block] makes at
// most one sub-chain final. Nothing else makes anything final.
//
// [State] is what the chain adds up to: each shard's [Tip] and inbox, the epoch and the registry.
// A block is valid if [State.Apply] accepts it, which checks every rule and no signature, and
// [State.Verify] accepts its signatures. Each hash block in it must extend its shard's last final
// block, be of this epoch, have a round that is due, have an anchor no lower than its parent's and
// below this height, and apply exactly the next bundles of its shard's inbox.
//
// To verify a chain, begin with [Chain.Start] and give each [Final] block to [State.Follow]. Keep the
// latest state, and ask it for the rules with [State.Chain]. Package client reads a genesis file.
//
// A beacon block's hash is the hash of a synthetic Ethereum header, so that wallets can recompute it.
package hashchain
