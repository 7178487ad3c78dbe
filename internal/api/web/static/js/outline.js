// What the picture and the plots need of beacon blocks: little enough to keep hundreds.
/** @import {BeaconBlock, Position} from './shapes.js' */
import { callEach } from './rpc.js';

/**
 * A creation shard's hash block.
 * @typedef {object} Part
 * @property {string} hash
 * @property {number} shard
 * @property {number} height
 * @property {number} txCount
 * @property {boolean} sealsOnly
 * @property {number} time
 * @property {number[]} destinations the shards that it sends relays to
 * @property {Position} cursor the last bundle that it has credited
 */

/**
 * @typedef {object} Outline
 * @property {number} height
 * @property {number} time
 * @property {number} epoch
 * @property {boolean} closesEpoch
 * @property {number} txCount
 * @property {Part[]} hashBlocks in the sub-chain's order
 * @property {number[]} payouts the shards that the beacon sends relays to
 * @property {Position} [cursor] the last bundle of staking operations that it applies
 */

/**
 * Fetches the beacon blocks from one height to another, both included.
 * @param {number} first
 * @param {number} last
 */
export async function fetchOutlines(first, last) {
  const heights = Array.from({ length: Math.max(0, last - first + 1) }, (_, i) => [first + i]);
  const blocks = await callEach('dbscp_getBeaconBlock', heights);
  return blocks.filter((block) => block !== null).map(outlineOf);
}

/**
 * @param {BeaconBlock} block
 * @returns {Outline}
 */
function outlineOf({ height, time, epoch, closesEpoch, txCount, hashBlocks, payouts, operations }) {
  const applied = operations.at(-1);
  return {
    height, epoch, closesEpoch, txCount,
    time: Date.parse(time),
    hashBlocks: hashBlocks.map((b) => ({
      hash: b.hash, shard: b.shard, height: b.height, txCount: b.txCount, sealsOnly: b.sealsOnly,
      time: Date.parse(b.time), destinations: b.destinations, cursor: b.cursor,
    })),
    payouts: payouts.map((bundle) => bundle.toShard),
    cursor: applied && { block: applied.block, source: applied.fromShard },
  };
}
