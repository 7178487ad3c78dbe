// Works out what the reader typed, and goes to its page.
/** @import {Feed} from '../feed.js' */
/** @import {Page} from '../router.js' */
import { missing } from '../parts/layout.js';
import { foreign, shardBlockPath } from '../parts/names.js';
import { call } from '../rpc.js';

const MAX_QUERY = 200;

/** @type {Page} */
export async function searchPage({ feed, query }) {
  const text = (query.get('q') ?? '').trim().slice(0, MAX_QUERY);
  const redirect = await find(feed, text.toLowerCase());
  if (redirect) return { redirect };
  return missing('Nothing found', [
    'Nothing matches “', foreign(text), '”. Search for a block’s height, an address (40 hex digits), ',
    'the hash of a transfer or a beacon block (64), or a validator’s name.',
  ]);
}

/**
 * @param {Feed} feed
 * @param {string} text in lower case
 */
async function find(feed, text) {
  const hex = `0x${text.replace(/^0x/, '')}`;
  const height = text.replace(/^#|,/g, '');
  if (/^0x[0-9a-f]{40}$/.test(hex)) return `/address/${hex}`;
  if (/^0x[0-9a-f]{64}$/.test(hex)) return findHash(feed, hex);
  if (/^\d{1,15}$/.test(height)) return `/block/${Number(height)}`;
  const validator = (await call('dbscp_getValidators')).find((v) => v.name && v.name.toLowerCase() === text);
  return validator && `/validator/${validator.address}`;
}

/**
 * Nodes keep no index of hash blocks, so only recent ones are found.
 * @param {Feed} feed
 * @param {string} hash
 */
async function findHash(feed, hash) {
  for (const { height, hashBlocks } of feed.blocks) {
    const block = hashBlocks.find((b) => b.hash === hash);
    if (block) return shardBlockPath(height, block.shard);
  }
  const block = await call('dbscp_getBeaconBlock', hash);
  return block ? `/block/${block.height}` : `/tx/${hash}`;
}
