// An epoch: who votes where, who stores what, and what that saves this node.
/** @import {Page} from '../router.js' */
/** @import {Member, Validator} from '../shapes.js' */
import { html } from '../dom.js';
import { clock, number } from '../format.js';
import { diskCard, loadDisk } from '../parts/disk.js';
import { card, figures, heading, missing, step, table } from '../parts/layout.js';
import { accountLink, amount, blockLink, hue, validatorLink } from '../parts/names.js';
import { paged } from '../parts/paging.js';
import { planCards } from '../parts/plans.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';
import { statusBadge } from './validator.js';

const REFRESH_MS = 3000;
const DISK_REFRESH_MS = 10_000; // the node walks its folders to answer
const MAX_WIDE_SHARDS = 10; // past which a column is only as wide as its number

/** @type {Page} */
export async function epochPage(visit, which = 'latest') {
  const { query, status: { shards, address } } = visit;
  const latest = which === 'latest';
  const load = () => Promise.all([call('dbscp_getEpoch', which), call('dbscp_getValidators'), latest && call('dbscp_getUpgrades')]);
  const content = await Promise.all([
    watch(visit, load, ([epoch, validators, upgrades]) => {
      if (!epoch) return missing('No such epoch yet', `Epoch ${number(Number(which))} has not begun.`).content;
      const order = byStakeAndName(validators);
      const reachable = new Set(validators.filter((v) => v.reachable).map((v) => v.address));
      return [
        heading('Epoch', number(epoch.number),
          step('Previous', epoch.number > 0 && `/epoch/${epoch.number - 1}`), step('Next', !latest && `/epoch/${epoch.number + 1}`)),
        figures([
          ['Validators voting', number(epoch.table.length)],
          ['Their stake', stakeOf(epoch.table)],
          ['Reachable stake', latest && stakeOf(epoch.table.filter((m) => reachable.has(m.address)))],
          ['Protocol', upgrades && number(upgrades.protocol)],
          ['Began after block', blockLink(epoch.began.height)],
          ['Began at', html('small', {}, clock(epoch.began.time))],
        ]),
        upgrades && planCards(upgrades),
        card('Who votes where, and who stores what',
          'Stake is cut into shares, which are dealt to the shards afresh each epoch. A validator votes wherever it has shares, ' +
          `but stores only the shards that are filled in, and for a term any that is outlined.${shards > MAX_WIDE_SHARDS ? ' The table scrolls sideways.' : ''}`,
          paged(query, 'page', epoch.table.toSorted(order), (members) => duties(members, validators, shards, address))),
        latest && card('Validators', 'Those of the senate vote. Those of the house only serve data.',
          paged(query, 'validators', validators.toSorted(order), register)),
      ];
    }, { every: REFRESH_MS }),
    latest && watch(visit, () => loadDisk(visit.feed), diskCard, { every: DISK_REFRESH_MS }),
  ]);
  return { title: latest ? 'This epoch' : `Epoch ${which}`, content };
}

/** @param {Member[]} members */
const stakeOf = (members) => amount(String(members.reduce((sum, m) => sum + BigInt(m.stake), 0n)));

/**
 * The node lists validators by address, which to a reader is no order at all.
 * @param {Validator[]} validators
 * @returns {(a: Member | Validator, b: Member | Validator) => number}
 */
function byStakeAndName(validators) {
  const names = new Map(validators.map((v) => [v.address, v.name]));
  const { compare } = new Intl.Collator('en', { numeric: true });
  return (a, b) => Number(BigInt(b.stake) - BigInt(a.stake)) || compare(names.get(a.address) ?? '', names.get(b.address) ?? '');
}

/**
 * @param {Member[]} members
 * @param {Validator[]} validators
 * @param {number} shards
 * @param {string | null} own this node's validator
 */
function duties(members, validators, shards, own) {
  const dense = shards > MAX_WIDE_SHARDS;
  const ids = Array.from({ length: shards }, (_, shard) => shard);
  /** @param {number} shard */
  const look = (shard) => (shard === shards - 1 ? {} : { class: 'shard', ...hue(shard) });
  /** @param {number} shard */
  const name = (shard) => (shard === shards - 1 ? 'Combining' : dense ? String(shard) : `Shard ${shard}`);
  return html('div', { class: 'scrolls', tabindex: 0, role: 'group', 'aria-label': 'Shares by shard' },
    html('table', { class: dense ? 'duties dense' : 'duties', '--column': `${85 / shards}%` },
      html('thead', {}, html('tr', {},
        html('th', { scope: 'col' }, 'Validator'),
        ids.map((shard) => html('th', { scope: 'col', ...look(shard) }, name(shard))))),
      html('tbody', {}, members.map(({ address, shares, stores, drawn }) => html('tr', {},
        html('th', { scope: 'row' }, validatorLink(address, validators), address === own && html('small', {}, 'this node')),
        ids.map((shard) => html('td', { ...look(shard), 'data-stores': stores.includes(shard), 'data-drawn': drawn.includes(shard) },
          number(shares[shard]),
          html('small', {}, shares[shard] === 1 ? ' share' : ' shares', stores.includes(shard) && ' · stores', drawn.includes(shard) && ' · drawn'))))))));
}

/** @param {Validator[]} validators */
function register(validators) {
  return table(['Name', 'Operator', 'Role', 'Status', 'Stake', 'Unbonding'], validators.map((v) => [
    validatorLink(v.address, [v]), accountLink(v.address), v.role, statusBadge(v), amount(v.stake), amount(v.unbonding),
  ]));
}
