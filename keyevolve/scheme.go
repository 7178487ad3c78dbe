package keyevolve

import "github.com/dbscp/dbscp/internal/base/sig"

// Scheme returns the cryptography of every real network: BLS12-381 signatures with proofs of
// possession, and the VRF of RFC 9381. It is the argument wherever this module asks for a scheme.
func Scheme() sig.Scheme { return sig.Real }
