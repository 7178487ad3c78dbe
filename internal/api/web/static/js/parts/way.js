// The steps of a transfer, in words.
/** @import {Content} from '../dom.js' */
/** @import {Transfer} from '../shapes.js' */
import { html } from '../dom.js';
import { number } from '../format.js';
import { foreign, shardBlockPath } from './names.js';

/** @typedef {[state: 'done' | 'ahead' | 'failed', name: string, detail: Content]} Step */

/** @type {(text: string, href: string) => HTMLElement} */
const link = (text, href) => html('a', { href }, text);

/**
 * @param {Transfer} transfer
 * @param {number} shards
 */
export function way(transfer, shards) {
  return html('ol', { class: 'way' }, steps(transfer, shards - 1).map(([state, name, detail]) =>
    html('li', { class: state }, html('strong', {}, name), html('span', {}, detail))));
}

/**
 * @param {Transfer} transfer
 * @param {number} last the number of the combining shard, and of the beacon
 * @returns {Step[]}
 */
function steps(transfer, last) {
  const { status, reason = '', fromShard, block, shardHeight = 0 } = transfer;
  /** @type {Step} */
  const sent = ['done', 'Sent', fromShard === undefined ? 'To the storers of its sender’s shard.' : `To the storers of shard ${fromShard}, where the sender lives.`];
  if (status === 'dropped') return [sent, ['failed', 'Dropped', foreign(reason)]];
  if (block === undefined || fromShard === undefined) {
    return [
      sent,
      ['ahead', 'In a tx block', 'A leader will put it in a block, and a committee will check that.'],
      ['ahead', 'Combined', 'The block’s hash will join a sub-chain.'],
      ['ahead', 'Final', 'The beacon will decide on that sub-chain.'],
      delivery(transfer, last),
    ];
  }
  return [
    sent,
    ['done', 'In a tx block', [link(`Block ${number(shardHeight)} of shard ${fromShard}`, shardBlockPath(block, fromShard)), ' debited the sender.']],
    ['done', 'Combined', ['That block’s hash joined a ', link('sub-chain', shardBlockPath(block, last)), '.']],
    ['done', 'Final', [link(`Beacon block ${number(block)}`, `/block/${block}`), ' settled it for good.']],
    delivery(transfer, last),
  ];
}

/**
 * @param {Transfer} transfer
 * @param {number} beacon
 * @returns {Step}
 */
function delivery({ status, fromShard, toShard = 0, deliveredBlock: at, refusal }, beacon) {
  const state = status === 'delivered' ? 'done' : 'ahead';
  if (refusal) return ['failed', 'Refused and refunded', foreign(refusal)];
  if (toShard === fromShard) return [state, 'Credited', 'The receiver lives in the same shard, so it needs no relay.'];
  if (toShard === beacon) {
    return [state, 'Relayed', ['To the beacon, which applies staking operations', at !== undefined && [', in ', link(`block ${number(at)}`, `/block/${at}`)], '.'].flat()];
  }
  if (state === 'ahead') return [state, 'Relayed', `Shard ${toShard} will credit it. The receiver can spend it as soon as it is final.`];
  const creditor = `A block of shard ${toShard}`;
  return [state, 'Relayed', [at === undefined ? creditor : link(creditor, shardBlockPath(at, toShard)), ' credited the receiver.']];
}
