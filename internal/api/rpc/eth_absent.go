package rpc

import "encoding/json"

// These are methods that scripts written for Hardhat or Anvil try first, so each refusal says the way out.

func keyless(method string) error {
	return coded(codeNoMethod, "%s is not available, as a node holds no account's key: sign in your wallet, and use eth_sendRawTransaction", method)
}

func (a *ethAPI) SendTransaction(json.RawMessage) error { return keyless("eth_sendTransaction") }

func (a *ethAPI) SignTransaction(json.RawMessage) error { return keyless("eth_signTransaction") }

func (a *ethAPI) Sign(_, _ json.RawMessage) error {
	return coded(codeNoMethod, "eth_sign is not available, as a node holds no account's key: sign in your wallet")
}

func (a *ethAPI) GetProof(_, _, _ *json.RawMessage) error {
	return coded(codeNoMethod, "eth_getProof is not available, as accounts are not in Ethereum's trie: use dbscp_getAccountProof")
}
