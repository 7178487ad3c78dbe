// Package rpc serves JSON-RPC to wallets and explorers, over HTTP and WebSocket.
//
// Ethereum's methods show one chain with no shards and no contracts: Ethereum block h is
// beacon block h, and a balance includes the relays in flight to its account. The dbscp methods show
// what is behind that, and give light clients their proofs. docs/rpc.md lists every method and limit.
//
// go-ethereum's server decodes and dispatches each request. Both transports are this package's, so
// that a request counts against the same limits whichever way it came.
package rpc
