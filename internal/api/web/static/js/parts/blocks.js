// The lists that blocks hold.
/** @import {Bundle, HashBlock, Movement} from '../shapes.js' */
import { html } from '../dom.js';
import { abridged, number } from '../format.js';
import { table } from './layout.js';
import { accountLink, amount, code, route, shardBlockPath, shardChip, shardChips, transferLink } from './names.js';
import { paged } from './paging.js';

const MAX_DESTINATIONS = 4; // named in a row of a table

/**
 * @param {HashBlock[]} blocks
 * @param {number} shards
 */
export function hashBlockTable(blocks, shards) {
  return table(['Hash', 'Shard', 'Height in shard', 'Sends relays to', 'Transfers'], blocks.map((b) => [
    html('a', { href: shardBlockPath(b.block, b.shard) }, code(abridged(b.hash))),
    shardChip(b.shard, shards),
    number(b.height),
    b.destinations.length > MAX_DESTINATIONS ? `${b.destinations.length} shards` : shardChips(b.destinations, shards),
    b.sealsOnly ? 'None: it only seals' : number(b.txCount),
  ]), 'None: no shard had a block ready.');
}

/**
 * @param {URLSearchParams} query
 * @param {string} key the parameter that holds the list's page
 * @param {(Movement & {fromShard: number, toShard: number})[]} movements
 * @param {number} shards
 */
export function movementTable(query, key, movements, shards) {
  return paged(query, key, movements, (shown) => table(['Transfer', 'From', 'To', 'Route', 'Amount'], shown.map((m) => [
    transferLink(m.hash), accountLink(m.from), accountLink(m.to), route(m.fromShard, m.toShard, shards), amount(m.value),
  ])));
}

/** @param {Bundle[]} bundles */
export const relaysOf = (bundles) =>
  bundles.flatMap(({ fromShard, toShard, relays }) => relays.map((relay) => ({ ...relay, fromShard, toShard })));
