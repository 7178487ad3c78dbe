// Opens pages in Chromium, and fails a test whose page did anything that no page may do.
/** @import {TestContext} from 'node:test' */
/** @import {Page} from 'playwright-core' */
import assert from 'node:assert/strict';
import { env } from 'node:process';
import { after } from 'node:test';
import { launch } from './chromium.js';

const PATIENCE_MS = 90_000; // only a failing test waits this long

/**
 * What browser_test.go has put on the chain, and where.
 * @type {{
 *   chromium: string, node: string, control: string, hostile: string, validator: string,
 *   memoTransfer: string, stakeTransfer: string, busy: string, busyTransfers: number,
 * }}
 */
export const scene = JSON.parse(env.DBSCP_SCENE ?? 'null') ?? assert.fail('these tests need a network: run them with "go test"');

export const PHONE = { width: 360, height: 740 };

const browser = await launch(scene.chromium);
after(() => browser.close());

// A window costs more than most tests, so they share one, which a blank tab keeps open.
const context = await browser.newContext({ baseURL: scene.node });
await context.newPage();

/**
 * @param {TestContext} t
 * @param {RegExp} [allowed] the console errors that the test provokes
 */
export async function newPage(t, allowed) {
  const page = await context.newPage();
  page.setDefaultTimeout(PATIENCE_MS);
  /** @type {string[]} */
  const faults = [];
  // Chromium reports each violation of the policy on the console.
  page.on('console', (message) => message.type() === 'error' && !allowed?.test(message.text()) && faults.push(message.text()));
  page.on('pageerror', (error) => faults.push(String(error.stack)));
  page.on('dialog', (dialog) => faults.push(`a dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on('request', (request) => request.url().startsWith(`${scene.node}/`) || faults.push(`a request for ${request.url()}`));
  t.after(async () => {
    await page.unrouteAll({ behavior: 'ignoreErrors' });
    await page.close();
    assert.deepEqual(faults, []);
  });
  return page;
}

/**
 * Waits until the page shows some text.
 * @param {Page} page
 * @param {string | RegExp} text
 */
export const sees = (page, text, within = 'main') => page.locator(within).filter({ hasText: text }).first().waitFor();

/**
 * @param {Page} page
 * @param {string} text
 */
export async function search(page, text) {
  await page.getByRole('searchbox').fill(text);
  await page.keyboard.press('Enter');
}

/** @param {Page} page */
export const overflow = (page) => page.evaluate((width) => document.documentElement.scrollWidth - width, page.viewportSize()?.width ?? 0);

/**
 * @param {string} method
 * @param {...unknown} params
 */
export async function rpc(method, ...params) {
  const response = await fetch(scene.node, { method: 'POST', body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }) });
  const { result, error } = await response.json();
  assert.equal(error, undefined);
  return result;
}

/**
 * Changes what the node tells a page, to show it a network that a test cannot afford to run.
 * @param {Page} page
 * @param {Record<string, (result: any, params: any[]) => unknown>} edits by method
 */
export function rewrite(page, edits) {
  return page.route('/', async (route) => {
    /** @type {{id: number, method: string, params: unknown[]}[] | null} */
    const calls = route.request().postDataJSON();
    const edit = calls && edits[calls[0].method];
    if (!edit) return route.continue();
    /** @type {{id: number, result: unknown}[]} */
    const replies = await (await route.fetch()).json();
    return route.fulfill({ json: replies.map(({ id, result }) => ({ id, result: edit(result, calls[id].params) })) });
  });
}
