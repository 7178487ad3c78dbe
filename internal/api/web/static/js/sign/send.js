/** @import {DevAccount} from '../shapes.js' */
import { toHex } from '../format.js';
import { call } from '../rpc.js';
import { keccak256 } from './keccak.js';
import { DEV_KEYS } from './keys.js';
import { signTransfer } from './transfer.js';

/**
 * Signs a transfer from a dev account, hands it to the node, and returns its hash.
 * @param {number} chainId
 * @param {DevAccount} from
 * @param {string} to
 * @param {bigint} value
 * @param {string} memo
 */
export async function send(chainId, from, to, value, memo) {
  checkAddress(to);
  const data = toHex(new TextEncoder().encode(memo));
  const [nonce, feeCap, gas] = (await Promise.all([
    call('eth_getTransactionCount', from.address, 'pending'),
    call('eth_gasPrice'),
    call('eth_estimateGas', { from: from.address, to, value: `0x${value.toString(16)}`, data }),
  ])).map(BigInt);
  return call('eth_sendRawTransaction', signTransfer({ chainId: BigInt(chainId), nonce, feeCap, gas, to, value, data }, DEV_KEYS[from.index]));
}

/**
 * An address in mixed case carries a checksum (EIP-55).
 * @param {string} address
 */
function checkAddress(address) {
  if (!/^0x[0-9a-fA-F]{40}$/.test(address)) throw new Error('the receiver must be an address: 0x and 40 hex digits');
  const digits = address.slice(2);
  const lower = digits.toLowerCase();
  const hash = toHex(keccak256(new TextEncoder().encode(lower))).slice(2);
  const checksummed = Array.from(lower, (digit, i) => (hash[i] >= '8' ? digit.toUpperCase() : digit)).join('');
  if (![lower, digits.toUpperCase(), checksummed].includes(digits)) throw new Error('the receiver’s checksum is wrong, so look for a typing mistake');
}
