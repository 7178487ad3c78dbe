// Shows the page that the address names, and follows links without loading the document again.
/** @import {Content} from './dom.js' */
/** @import {Feed} from './feed.js' */
/** @import {Status} from './shapes.js' */
import { byId, fill, html, set } from './dom.js';
import { missing } from './parts/layout.js';
import { routes } from './routes.js';

const RETRY_MS = 2000;

/**
 * One stay on a page.
 * @typedef {object} Visit
 * @property {Feed} feed
 * @property {Status} status as the visit began
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal aborts when the reader leaves
 * @property {(path: string) => void} go
 */

/** @typedef {{title: string, content: Content}} View */
/** @typedef {(visit: Visit, ...parts: string[]) => Promise<View | {redirect: string}>} Page */

/** @param {Feed} feed */
export function startRouter(feed) {
  const main = byId('page');
  let stay = new AbortController();

  /** @param {string} path */
  function go(path) {
    if (path !== location.pathname + location.search) history.pushState(null, '', path);
    move();
  }

  // The focus moves at once: by the time that a page has loaded, the reader may be typing a search.
  function move() {
    main.focus({ preventScroll: true });
    show(true);
  }

  /** @param {boolean} moved whether the reader came from another page, and so starts at the top */
  async function show(moved) {
    stay.abort();
    const { signal } = (stay = new AbortController());
    main.ariaBusy = 'true';
    const visit = { feed, signal, go, status: await feed.ready(), query: new URLSearchParams(location.search) };
    const view = await open(visit).catch((error) => {
      setTimeout(() => signal.aborted || show(false), RETRY_MS);
      return missing('This page cannot be shown yet', `Trying again, because ${error.message}.`);
    });
    if (signal.aborted) return;
    if ('redirect' in view) {
      history.replaceState(null, '', view.redirect);
      show(moved);
      return;
    }
    document.title = `${view.title} · dbscp`;
    fill(main, html('div', { class: 'page' }, view.content)).ariaBusy = 'false';
    for (const link of byId('sections').querySelectorAll('a')) {
      set(link, { 'aria-current': link.pathname.split('/')[1] === location.pathname.split('/')[1] && 'page' });
    }
    if (moved) scrollTo(0, 0);
  }

  catchLinks(go);
  catchSearches(go);
  addEventListener('popstate', move);
  show(false);
}

/** @param {Visit} visit */
async function open(visit) {
  const path = location.pathname.toLowerCase().replace(/(.)\/$/, '$1');
  for (const [pattern, page] of routes) {
    const match = pattern.exec(path);
    if (match) return page(visit, ...match.slice(1));
  }
  return missing('No such page', 'The link may have been cut short. Try the search box.');
}

/** @param {Visit['go']} go */
function catchLinks(go) {
  document.addEventListener('click', (event) => {
    const path = /** @type {Element} */ (event.target).closest('a')?.getAttribute('href');
    if (!path || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    if (path.startsWith('#')) byId(path.slice(1)).focus();
    else go(path);
  });
}

/** @param {Visit['go']} go */
function catchSearches(go) {
  const form = byId('search');
  const box = /** @type {HTMLInputElement} */ (form.querySelector('input'));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    go(`/search?${new URLSearchParams({ q: box.value.trim() })}`);
    box.value = '';
  });
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.ctrlKey || event.metaKey || /** @type {Element} */ (event.target).matches('input, select')) return;
    event.preventDefault();
    box.focus();
  });
}
