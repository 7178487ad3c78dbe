// A transfer, followed until it is delivered.
/** @import {Page, Visit} from '../router.js' */
/** @import {Transfer} from '../shapes.js' */
import { html } from '../dom.js';
import { abridged, clock, memo, number } from '../format.js';
import { fetchOutlines } from '../outline.js';
import { badge, card, facts, heading, missing } from '../parts/layout.js';
import { accountLink, amount, code, shardChip } from '../parts/names.js';
import { way } from '../parts/way.js';
import { MAX_COLUMNS, Picture } from '../picture/picture.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';

const TONES = { unknown: undefined, pending: 'wait', dropped: 'bad', final: 'good', delivered: 'good' };

/** @type {Page} */
export async function transferPage(visit, hash) {
  const { shards } = visit.status;
  const picture = new Picture(visit.status, visit.signal);

  async function load() {
    const [transfer, signed] = await Promise.all([call('dbscp_getTransfer', hash), call('eth_getTransactionByHash', hash)]);
    await trace(visit, picture, transfer);
    return { transfer, signed };
  }

  const content = await watch(visit, load, ({ transfer, signed }) => {
    const { status, from, to, value, fee, time, fromShard = 0, toShard = 0 } = transfer;
    if (status === 'unknown') {
      return missing('No such transfer', ['The network has not seen ', code(hash), '. If it arrives, it will appear here.']).content;
    }
    return [
      heading('Transfer', value ? amount(value) : abridged(hash), badge(status, TONES[status])),
      card('Its way', false, way(transfer, shards), status !== 'dropped' && [
        picture.element,
        html('p', { class: 'note' }, 'A tx block shows its count of transfers, and a beacon block its height. Each is a link.'),
      ]),
      card('Details', false, facts([
        ['Hash', code(hash)],
        ['From', from && [accountLink(from, from), ' ', shardChip(fromShard, shards)]],
        ['To', to && [accountLink(to, to), ' ', shardChip(toShard, shards)]],
        ['Fee', fee && amount(fee)],
        ['Nonce', signed && number(BigInt(signed.nonce))],
        ['Time', time && clock(time)],
        toShard === shards - 1
          ? ['Staking operation', signed && code(signed.input)]
          : ['Memo', signed && signed.input !== '0x' && html('bdi', { class: 'memo' }, memo(signed.input))],
      ])),
    ];
  }, { every: 0, until: ({ transfer, signed }) => transfer.status === 'delivered' && signed !== null });
  return { title: `Transfer ${abridged(hash)}`, content };
}

/**
 * Shows the latest blocks while a transfer travels, and afterwards those around its way.
 * @param {Visit} visit
 * @param {Picture} picture
 * @param {Transfer} transfer
 */
async function trace({ feed }, picture, { status, block, fromShard: source = 0, toShard: destination = 0, deliveredBlock }) {
  const node = await feed.ready();
  if (block === undefined) {
    picture.show(feed.blocks, node);
    return;
  }
  const last = Math.max(block, status === 'final' ? node.height : deliveredBlock ?? 0);
  const first = Math.max(node.tail, last - MAX_COLUMNS);
  const blocks = await Promise.all([block < first ? fetchOutlines(block, block) : [], fetchOutlines(first, last)]);
  picture.show(blocks.flat(), node, { block, source, destination, credited: deliveredBlock });
}
