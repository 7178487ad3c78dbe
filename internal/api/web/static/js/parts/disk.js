// This node's disk, beside an estimate for a node that stores every shard.
/** @import {Feed} from '../feed.js' */
import { html } from '../dom.js';
import { count, number, size } from '../format.js';
import { call } from '../rpc.js';
import { bars } from './bars.js';
import { card, facts } from './layout.js';
import { shardChips } from './names.js';

/** @param {Feed} feed */
export async function loadDisk(feed) {
  const [{ shards, stores }, usage, tips] = await Promise.all([feed.ready(), call('dbscp_diskUsage'), call('dbscp_getShards')]);
  const creation = tips.shards.filter((tip) => tip.shard < shards - 1);
  return {
    shards, stores,
    bytes: sum(Object.values(usage)),
    chains: usage.chains,
    archive: usage.archive,
    allBlocks: sum(creation.map((tip) => tip.height)),
    ownBlocks: sum(creation.filter((tip) => stores.includes(tip.shard)).map((tip) => tip.height)),
  };
}

/** @param {number[]} values */
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** @param {Awaited<ReturnType<typeof loadDisk>>} disk */
export function diskCard({ shards, stores, bytes, chains, archive, allBlocks, ownBlocks }) {
  const all = stores.length === shards - 1;
  const estimate = !all && ownBlocks > 0 && chains * allBlocks / ownBlocks;
  const method = all ? 'This node stores every shard, so there is nothing to estimate.'
    : !estimate ? 'There is no estimate for storing every shard until this node stores a tx block to scale from.'
      : `The estimate scales this node’s database from its ${count(ownBlocks, 'tx block')} to the network’s ${number(allBlocks)}. ` +
        'That scales the hash chain and the database’s overhead too, which would not grow, so it runs high on a young or quiet network.';
  return card('This node’s disk', `It keeps the whole hash chain, and stores ${stores.length} of ${count(shards - 1, 'creation shard')}.`,
    bars([
      { name: 'Its chains, measured', value: chains, text: size(chains) },
      ...estimate ? [{ name: 'Every shard, estimated', value: estimate, text: `≈ ${size(estimate)}`, look: { class: 'estimate' } }] : [],
    ]),
    html('p', { class: 'note' }, method),
    facts([['Stores', shardChips(stores, shards)], ['Its pieces of the archive', html('a', { href: '/archive' }, size(archive))], ['Its whole home', size(bytes)]]));
}
