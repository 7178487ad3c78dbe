// Keeps a part of a page up to date as blocks arrive.
/** @import {Content} from './dom.js' */
/** @import {Visit} from './router.js' */
import { fill, html } from './dom.js';

const MAX_AGE_MS = 3000; // some things change with no new block

/**
 * Returns an element that shows what load returns, and shows it afresh whenever that changes.
 * Only the first load may fail the page: after that, what was last known stays.
 * @template T
 * @param {Visit} visit
 * @param {() => Promise<T>} load
 * @param {(value: T) => Content} render
 * @param {{every?: number, until?: (value: T) => boolean}} pace the least time between loads, and when to stop
 */
export async function watch({ feed, signal }, load, render, { every = 1000, until = () => false } = {}) {
  let height = feed.status?.height;
  let value = await load();
  let loaded = performance.now();
  const element = html('div', { class: 'stack' }, render(value));

  feed.subscribe(async () => {
    const wait = height === feed.status?.height ? Math.max(every, MAX_AGE_MS) : every;
    if (feed.failure || performance.now() - loaded < wait || until(value) || isSelected(element)) return;
    [height, loaded] = [feed.status?.height, Infinity];
    const fresh = await load().catch(() => value);
    loaded = performance.now();
    if (JSON.stringify(fresh) !== JSON.stringify(value)) refill(element, render((value = fresh)));
  }, signal);
  return element;
}

/**
 * Whether the reader has selected text in an element, which a change would take from them.
 * @param {Element} element
 */
function isSelected(element) {
  const selection = getSelection();
  return selection !== null && !selection.isCollapsed && element.contains(selection.anchorNode);
}

/**
 * Replaces an element's content, and keeps the reader's place: the focus, and how far tables are scrolled.
 * @param {Element} element
 * @param {Content} content
 */
export function refill(element, content) {
  const stops = () => /** @type {HTMLElement[]} */ ([...element.querySelectorAll('a, button, [tabindex]')]);
  const tables = () => [...element.querySelectorAll('.scrolls')];
  const focused = stops().findIndex((stop) => stop === document.activeElement);
  const offsets = tables().map((table) => table.scrollLeft);
  fill(element, content);
  tables().forEach((table, i) => offsets[i] && (table.scrollLeft = offsets[i]));
  stops()[focused]?.focus({ preventScroll: true });
}
