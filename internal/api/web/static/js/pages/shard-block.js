// A shard's block, named by the beacon block that made it final: a tx block, or the combining shard's sub-chain.
/** @import {Page, Visit} from '../router.js' */
/** @import {HashBlock} from '../shapes.js' */
import { html } from '../dom.js';
import { clock, number, size } from '../format.js';
import { hashBlockTable, movementTable, relaysOf } from '../parts/blocks.js';
import { card, facts, figures, heading, missing } from '../parts/layout.js';
import { amount, blockLink, code, epochLink, shardChip, shardChips } from '../parts/names.js';
import { call } from '../rpc.js';

/** @type {Page} */
export async function shardBlockPage(visit, height, id) {
  const { shards } = visit.status;
  const shard = Number(id);
  const beacon = await call('dbscp_getBeaconBlock', height);
  const block = beacon && [...beacon.hashBlocks, beacon.subChain].find((b) => b?.shard === shard);
  if (!block) return missing('No such block', ['Beacon block ', blockLink(Number(height)), ` has no block of shard ${shard}.`]);

  const combines = shard === shards - 1;
  const kind = combines ? 'Sub-chain' : 'Tx block';
  return {
    title: `${kind} ${number(block.height)} of shard ${shard}`,
    content: [
      heading(kind, [number(block.height), ' ', shardChip(shard, shards, 'Combining shard')]),
      figures([
        ['Final in beacon block', blockLink(block.block)],
        ['Transfers', number(combines ? beacon.txCount : block.txCount)],
        ['Epoch', epochLink(block.epoch)],
        ['Round', number(block.round)],
      ]),
      ...combines
        ? [card('Hash blocks', 'The combining shard checked their certificates, and sorted them by hash.', hashBlockTable(beacon.hashBlocks, shards))]
        : block.sealsOnly ? [] : await body(visit, block),
      sealCard(block),
      card(combines ? 'Header' : 'Hash block', 'What every node keeps of this block.', header(block, combines, shards)),
    ],
  };
}

/**
 * Only storers have the body, so it can be out of reach while the hash block is not.
 * @param {Visit} visit
 * @param {HashBlock} block
 */
async function body({ query, status: { shards, stores } }, { shard, block: final }) {
  try {
    const { transactions = [], bundles = [] } = await call('dbscp_getTxBlock', shard, final) ?? {};
    const source = stores.includes(shard) ? 'This node stores the shard.' : `Fetched from the storers of shard ${shard}.`;
    return [
      card('Transfers', source, movementTable(query, 'page', transactions.map((tx) => ({ ...tx, fromShard: shard })), shards)),
      card('Relays credited', 'Coins from other shards, applied before the transfers.', movementTable(query, 'relays', relaysOf(bundles), shards)),
    ];
  } catch (error) {
    return [card('Transfers', false, html('p', { class: 'empty' }, `They cannot be shown, because ${/** @type {Error} */ (error).message}.`))];
  }
}

/** @param {HashBlock} block */
function sealCard({ seal, sealsOnly }) {
  return seal && card('Seal', [
    sealsOnly ? 'This block has no transfers or credits. It only seals' : 'This block also seals',
    ' earlier ones into ', html('a', { href: '/archive' }, 'the archive'), '.',
  ], facts([
    ['Segment', number(seal.segment)],
    ['Tx blocks', `${number(seal.first)} to ${number(seal.last)}`],
    ['Size', size(seal.bytes)],
    ['Root of its pieces', code(seal.root)],
  ]));
}

/**
 * @param {HashBlock} b
 * @param {boolean} combines
 * @param {number} shards
 */
function header(b, combines, shards) {
  return facts([
    ['Time', clock(b.time)],
    ['Hash', code(b.hash)],
    ['Parent', code(b.parent)],
    ['Built on beacon block', blockLink(b.anchor)],
    [combines ? 'Root of hash blocks' : 'Tx root', code(b.txRoot)],
    ['State root', !combines && code(b.stateRoot)],
    ['Relay root', !combines && code(b.relayRoot)],
    ['Sends relays to', !combines && shardChips(b.destinations, shards)],
    ['Has credited up to', !combines && b.cursor.block > 0 && [shardChip(b.cursor.source, shards), ' in beacon block ', blockLink(b.cursor.block)]],
    ['Fees', !combines && amount(b.fees)],
  ]);
}
