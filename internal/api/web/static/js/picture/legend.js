import { html } from '../dom.js';
import { MAX_DRAWN } from './relays.js';

/** @param {number} shards */
export function legend(shards) {
  const sampled = (shards - 1) * (shards - 2) > MAX_DRAWN;
  return html('ul', { class: 'legend' }, [
    ['tx', 'Tx block, with its count of transfers'],
    ['credit', 'Tx block that only credits'],
    ['seal', 'Tx block that only seals'],
    ['credited', sampled ? `Relays (at most ${MAX_DRAWN} routes a block are drawn)` : 'Relays credited'],
    ['waiting', 'Relays on their way'],
    ['sub-chain', 'Sub-chain'],
    ['idle', 'Beacon block with no sub-chain'],
  ].map(([key, text]) => html('li', {}, html('i', { class: `key-${key} shard` }), text)));
}
