// A validator: its stake, and its duties in this epoch.
/** @import {Page} from '../router.js' */
/** @import {Validator} from '../shapes.js' */
import { html } from '../dom.js';
import { abridged, count, number } from '../format.js';
import { bars } from '../parts/bars.js';
import { badge, card, facts, figures, heading, missing } from '../parts/layout.js';
import { accountLink, amount, code, foreign, hue, shardChip, shardChips } from '../parts/names.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';

const REFRESH_MS = 3000;
const TONES = { active: 'good', pending: 'wait', offline: undefined, expelled: 'bad' };

/** @param {Validator} validator */
export const statusBadge = ({ status, reachable }) =>
  (status === 'active' && reachable === false ? badge('unreachable', 'bad') : badge(status, TONES[status]));

/** @type {Page} */
export async function validatorPage(visit, address) {
  const { shards } = visit.status;
  const load = async () => (await call('dbscp_getValidators')).find((v) => v.address === address);
  const content = await watch(visit, load, (v) => {
    if (!v) return missing('No such validator', ['The account ', accountLink(address), ' operates no validator.']).content;
    return [
      heading('Validator', v.name ? foreign(v.name) : code(abridged(address)), address === visit.status.address && badge('this node'), statusBadge(v)),
      figures([['Stake', amount(v.stake)], ['Rewards to settle', amount(v.rewards)], ['Role', v.role]]),
      card('Details', false, facts([
        ['Operator', accountLink(address, address)],
        ['Stores', shardChips(v.stores, shards)],
        ['Drawn to store', v.drawn.length > 0 && shardChips(v.drawn, shards)],
        ['Peer', code(v.peer)],
        ['Keys last for', count(v.keyEpochsLeft, 'more epoch')],
        ['Unbonding', v.withdrawals.length > 0 && v.withdrawals.map((w) => html('div', {}, amount(w.amount), `, paid when epoch ${number(w.due)} closes`))],
      ])),
      card('Shares in this epoch', 'The more shares it has in a shard, the more seats it wins on that shard’s committees.',
        bars(v.shares.map((value, shard) => ({
          name: shardChip(shard, shards, 'Combining'), value, text: number(value),
          look: shard < shards - 1 ? { class: 'shard', ...hue(shard) } : {},
        })))),
    ];
  }, { every: REFRESH_MS });
  return { title: `Validator ${abridged(address)}`, content };
}
