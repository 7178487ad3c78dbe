// What the tests and the measurements share.
/** @import {Page} from 'playwright-core' */
import { chromium } from 'playwright-core';

/**
 * Starts a browser that can reach nothing but this machine.
 * @param {string} executablePath
 */
export const launch = (executablePath) => chromium.launch({
  executablePath,
  args: [
    '--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update',
    '--disable-sync', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ],
});

/**
 * Opens the front page, and returns when it first painted and drew blocks, and what it fetched by then.
 * @param {Page} page
 * @param {string} url
 */
export async function firstPicture(page, url) {
  await page.addInitScript(() => new MutationObserver(() => {
    if (document.querySelector('.beacon-block') && performance.getEntriesByName('picture').length === 0) performance.mark('picture');
  }).observe(document, { childList: true, subtree: true }));
  await page.goto(url);
  await page.waitForFunction(() => ['picture', 'first-contentful-paint'].every((name) => performance.getEntriesByName(name).length > 0));
  return page.evaluate(() => {
    const [drawn, painted] = ['picture', 'first-contentful-paint'].map((name) => performance.getEntriesByName(name)[0].startTime);
    const loads = performance.getEntries().filter((e) => e instanceof PerformanceResourceTiming).filter((load) => load.startTime < drawn);
    return { painted, drawn, requests: loads.map((load) => load.name), bytes: loads.reduce((sum, load) => sum + load.transferSize, 0) };
  });
}
