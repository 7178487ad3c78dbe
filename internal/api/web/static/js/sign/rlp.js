// The encoding half of RLP.
import { fromHex } from '../format.js';

const STRING = 0x80;
const LIST = 0xc0;
const MAX_SHORT = 55;

/** @typedef {bigint | Uint8Array | Items} Item */
/** @typedef {Item[]} Items */

/**
 * @param {Item} item
 * @returns {Uint8Array}
 */
export function rlp(item) {
  if (Array.isArray(item)) return prefixed(LIST, item.flatMap((each) => [...rlp(each)]));
  const bytes = typeof item === 'bigint' ? bigEndian(item) : item;
  return bytes.length === 1 && bytes[0] < STRING ? bytes : prefixed(STRING, [...bytes]);
}

/**
 * @param {number} kind
 * @param {number[]} payload
 */
function prefixed(kind, payload) {
  if (payload.length <= MAX_SHORT) return Uint8Array.from([kind + payload.length, ...payload]);
  const length = bigEndian(BigInt(payload.length));
  return Uint8Array.from([kind + MAX_SHORT + length.length, ...length, ...payload]);
}

/**
 * Returns a number's bytes with no leading zero, so none for zero.
 * @param {bigint} n
 */
function bigEndian(n) {
  const digits = n === 0n ? '' : n.toString(16);
  return fromHex(`0x${digits.length % 2 ? '0' : ''}${digits}`);
}
