// The plans to change the network's rules: what each changes, who has yet to approve, and when it takes effect.
/** @import {Plan, Upgrades} from '../shapes.js' */
import { html } from '../dom.js';
import { number } from '../format.js';
import { badge, card, facts } from './layout.js';
import { amount, code, validatorLink } from './names.js';

const MAX_NAMED = 24;

/** @param {Upgrades} upgrades */
export function planCards({ plans, neededPercent }) {
  const proposed = plans.filter((plan) => plan.state === 'proposed');
  const adopted = plans.filter((plan) => plan.state === 'pending' || plan.state === 'active').reverse();
  return [...proposed, ...adopted].map((plan) => planCard(plan, neededPercent));
}

/**
 * A line for the front page, while a plan is under way.
 * @param {Upgrades} upgrades
 */
export function planNotice({ plans, neededPercent }) {
  const plan = plans.find(({ state }) => state === 'pending' || state === 'proposed');
  return plan && html('p', { class: 'hint' },
    `An upgrade is ${plan.state === 'pending' ? 'adopted' : 'proposed'}. ${timing(plan, neededPercent)} `, html('a', { href: '/epoch' }, 'See the plan'), '.');
}

/** @type {(plan: Plan, needed: number) => string} */
function timing({ state, epoch }, needed) {
  if (epoch === null) return `It needs ${needed}% of the stake.`;
  if (state === 'proposed') return `If the approvals stand, it takes effect in epoch ${number(epoch)}.`;
  return `It ${state === 'pending' ? 'takes' : 'took'} effect in epoch ${number(epoch)}.`;
}

/** @type {(plan: Plan, needed: number) => HTMLElement} */
function planCard(plan, needed) {
  const { state, missing = [], approvingStake, totalStake } = plan;
  const title = state === 'proposed' ? 'Proposed upgrade' : state === 'pending' ? 'Adopted upgrade' : 'Last upgrade';
  const named = missing.slice(0, MAX_NAMED).map((v) => validatorLink(v.address, [v]));
  return card(title, timing(plan, needed), facts([
    ['Plan', code(plan.hash)],
    ['Changes', plan.changes.map(({ key, from, to }) => html('div', {}, code(key), ` from ${from} to ${to}`))],
    ['This node', !plan.supported && badge(`lacks protocol ${plan.protocol}`, 'bad')],
    ['Approved by', approvingStake && totalStake && [amount(approvingStake), ' of ', amount(totalStake)]],
    [state === 'proposed' ? 'Yet to approve' : 'Did not approve', missing.length > 0 &&
      html('span', { class: 'chips' }, named, missing.length > MAX_NAMED && `and ${number(missing.length - MAX_NAMED)} more`)],
  ]));
}
