// A signed transfer of type 2 (EIP-1559), with no tip and no access list.
import { fromHex, toHex } from '../format.js';
import { keccak256 } from './keccak.js';
import { rlp } from './rlp.js';
import { sign } from './secp256k1.js';

const TYPE = 2;

/**
 * @param {{chainId: bigint, nonce: bigint, feeCap: bigint, gas: bigint, to: string, value: bigint, data: string}} transfer
 * @param {string} key
 */
export function signTransfer({ chainId, nonce, feeCap, gas, to, value, data }, key) {
  const fields = [chainId, nonce, 0n, feeCap, gas, fromHex(to), value, fromHex(data), []];
  const { parity, r, s } = sign(keccak256(Uint8Array.of(TYPE, ...rlp(fields))), key);
  return toHex(Uint8Array.of(TYPE, ...rlp([...fields, parity, r, s])));
}
