// Package wallettest has no code of its own. Its tests run stock Ethereum clients against a devnet:
// go-ethereum's ethclient, and under Node.js ethers and viem, which they install with "npm ci".
package wallettest
