// Package multiexp adds up many multiples of secp256k1 points.
//
// gnark-crypto does the same for any curve, in Montgomery form and, at the sizes of a block, in projective
// coordinates. This is about three times as fast, because it uses the shape of this curve's prime, and shares one
// inversion among thousands of affine additions. The library takes over wherever those are not defined.
//
// Nothing here runs in constant time, so it is for public values only.
package multiexp
