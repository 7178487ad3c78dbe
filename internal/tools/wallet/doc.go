// Package wallet is what the wallet and staking commands do: keystore files, transfers, and a
// validator's operations.
//
// Whatever can be checked is checked before anything is signed. Once a transaction has been sent,
// every error names its hash, so that nobody pays twice for want of knowing what became of it.
// A [Node] is taken at its word; a [Verifier] believes only proofs.
package wallet
