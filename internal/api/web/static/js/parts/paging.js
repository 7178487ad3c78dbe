// Long lists, a page at a time. The page's number is in the address, so it can be shared too.
/** @import {Content} from '../dom.js' */
import { html } from '../dom.js';
import { number } from '../format.js';
import { step } from './layout.js';

const PAGE = 25;

/**
 * @template T
 * @param {URLSearchParams} query
 * @param {string} key the parameter that holds this list's page
 * @param {T[]} items
 * @param {(shown: T[]) => Node} render
 */
export function paged(query, key, items, render) {
  const last = Math.ceil(items.length / PAGE);
  const page = Math.max(1, Math.min(last, parseInt(query.get(key) ?? '', 10) || 1));
  const [from, to] = [(page - 1) * PAGE, Math.min(items.length, page * PAGE)];
  /** @param {number} n */
  const path = (n) => `${location.pathname}?${new URLSearchParams({ ...Object.fromEntries(query), [key]: String(n) })}`;
  return [
    render(items.slice(from, to)),
    last > 1 && pager(
      html('span', { class: 'note' }, `${number(from + 1)} to ${number(to)} of ${number(items.length)}`),
      step('Previous', page > 1 && path(page - 1)),
      step('Next', page < last && path(page + 1))),
  ];
}

/** @param {...Content} controls */
export const pager = (...controls) => html('div', { class: 'actions pager' }, ...controls);
