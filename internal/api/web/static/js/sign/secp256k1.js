// ECDSA on secp256k1, for keys that are public anyway. It is not constant-time: never give it a secret.
import { fromHex, toHex } from '../format.js';
import { keccak256 } from './keccak.js';

/** @typedef {{x: bigint, y: bigint}} Point */

const P = 2n ** 256n - 2n ** 32n - 977n;
const N = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const G = {
  x: 0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798n,
  y: 0x483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8n,
};

/**
 * Signs with a nonce that hashes the key and the digest, and with the low s that Ethereum demands.
 * The cases that ECDSA would retry have a chance near 2^-128, and a node would only refuse the result.
 * @param {Uint8Array} digest
 * @param {string} key in hex
 */
export function sign(digest, key) {
  const k = BigInt(toHex(keccak256(Uint8Array.of(...fromHex(key), ...digest)))) % (N - 1n) + 1n;
  const { x: r, y } = timesG(k);
  const s = inverse(k, N) * (BigInt(toHex(digest)) + r * BigInt(key)) % N;
  return s > N / 2n ? { parity: y & 1n ^ 1n, r, s: N - s } : { parity: y & 1n, r, s };
}

/**
 * Doubles and adds from the top bit. With 0 < k < N, no step meets the point at infinity.
 * @param {bigint} k
 */
function timesG(k) {
  let sum = G;
  for (const bit of k.toString(2).slice(1)) {
    sum = add(sum, sum);
    if (bit === '1') sum = add(sum, G);
  }
  return sum;
}

/** @type {(a: Point, b: Point) => Point} */
function add(a, b) {
  const slope = a.x === b.x ? 3n * a.x * a.x * inverse(2n * a.y, P) : (b.y - a.y) * inverse(b.x - a.x, P);
  const x = mod(slope * slope - a.x - b.x, P);
  return { x, y: mod(slope * (a.x - x) - a.y, P) };
}

/** @type {(a: bigint, m: bigint) => bigint} */
const mod = (a, m) => (a % m + m) % m;

/** @type {(a: bigint, m: bigint) => bigint} */
function inverse(a, m) {
  let [r, nextR, t, nextT] = [m, mod(a, m), 0n, 1n];
  while (nextR !== 0n) {
    const q = r / nextR;
    [r, nextR, t, nextT] = [nextR, r - q * nextR, nextT, t - q * nextT];
  }
  return mod(t, m);
}
