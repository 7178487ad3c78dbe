// An account: its balance, its shard and its history.
/** @import {Page} from '../router.js' */
/** @import {Results} from '../shapes.js' */
import { html } from '../dom.js';
import { abridged, clock, number } from '../format.js';
import { badge, card, figures, heading, step, table } from '../parts/layout.js';
import { accountLink, amount, blockLink, code, route, shardChip, transferLink } from '../parts/names.js';
import { pager } from '../parts/paging.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';

const PAGE = 20;
const REFRESH_MS = 3000;

/** @type {Page} */
export async function accountPage(visit, address) {
  const { shards } = visit.status;
  const cursor = visit.query.get('before') ?? '';
  const shard = await call('dbscp_shardOf', address);
  const [validators, standing, history] = await Promise.all([
    call('dbscp_getValidators'),
    watch(visit, () => loadAccount(address), ({ balance, inFlight, nonce }) => figures([
      ['Balance', amount(balance)],
      ['Of which still in relays', amount(inFlight)],
      ['Lives in', shardChip(shard, shards)],
      ['Transfers sent', number(nonce)],
    ])),
    watch(visit,
      () => call('dbscp_getHistory', address, { limit: PAGE, cursor }),
      (page) => historyPage(page, address, cursor, shards),
      { every: REFRESH_MS, until: () => cursor !== '' },
    ).catch((error) => html('p', { class: 'empty' }, `The history cannot be shown, because ${error.message}.`)),
  ]);
  const dev = visit.feed.devAccounts.find((account) => account.address === address);
  return {
    title: `Account ${abridged(address)}`,
    content: [
      heading(dev ? `Dev account ${dev.index}` : 'Account', code(address),
        step('Its validator', validators.some((v) => v.address === address) && `/validator/${address}`),
        step('Send coins here', visit.feed.devAccounts.length > 0 && `/send?to=${address}`)),
      standing,
      card('History', visit.status.stores.includes(shard) ? 'Newest first.' : `Newest first, fetched from the storers of shard ${shard}.`, history),
    ],
  };
}

/** @param {string} address */
async function loadAccount(address) {
  const { accounts: [account] } = await call('dbscp_getAccounts', [address]);
  return account;
}

/**
 * @param {Results['dbscp_getHistory']} page
 * @param {string} address
 * @param {string} cursor
 * @param {number} shards
 */
function historyPage({ entries, next }, address, cursor, shards) {
  const rows = entries.map((e) => [
    transferLink(e.hash),
    [badge(e.direction, e.direction === 'received' ? 'good' : undefined), ' ', accountLink(e.direction === 'received' ? e.from : e.to)],
    route(e.fromShard, e.toShard, shards),
    blockLink(e.block),
    clock(e.time),
    amount(e.value),
  ]);
  return [
    table(['Transfer', 'With', 'Route', 'Block', 'Time', 'Amount'], rows, next ? 'None in these blocks.' : 'No transfers.'),
    (!!cursor || !!next) && pager(
      step('Newest', cursor && `/address/${address}`),
      step('Older', next && `/address/${address}?${new URLSearchParams({ before: next })}`)),
  ];
}
