// Prints the explorer's figures in docs/benchmarks.md for a running node: node test/measure.js CHROMIUM URL [SECONDS]
/** @import {Page} from 'playwright-core' */
import { argv, stdout } from 'node:process';
import { firstPicture, launch } from './chromium.js';

const [chromium, url, seconds = '60'] = argv.slice(2);
const LOADS = 5;
const SLOW_ROUND_TRIP_MS = 100;
const SAMPLES = 6;
const TIMER_MS = 100;

const browser = await launch(chromium);
const context = await browser.newContext();
await context.newPage(); // keeps the window open

/** @type {(name: string, values: number[]) => unknown} */
const print = (name, values) => stdout.write(`${name}: ${values.map(Math.round).join(', ')}\n`);

/** @param {number} latency added to each request, in milliseconds */
async function coldLoad(latency) {
  const page = await context.newPage();
  const cdp = await context.newCDPSession(page);
  await cdp.send('Network.enable');
  await cdp.send('Network.clearBrowserCache');
  await cdp.send('Network.emulateNetworkConditions', { offline: false, latency, downloadThroughput: -1, uploadThroughput: -1 });
  const load = await firstPicture(page, url);
  await page.close();
  return load;
}

/** @param {Page} page */
async function watchLive(page) {
  const cdp = await context.newCDPSession(page);
  await cdp.send('Performance.enable');
  await page.goto(url);
  const lateness = await page.evaluateHandle((period) => {
    const late = /** @type {number[]} */ ([]);
    const wait = (from = performance.now()) => setTimeout(() => late.push(performance.now() - from - period) && wait(), period);
    wait();
    return late;
  }, TIMER_MS);
  /** @type {Record<string, number>[]} */
  const samples = [];
  const rates = [];
  while (samples.length < SAMPLES) {
    await page.waitForTimeout(Number(seconds) * 1000 / SAMPLES);
    await cdp.send('HeapProfiler.collectGarbage');
    samples.push(Object.fromEntries((await cdp.send('Performance.getMetrics')).metrics.map((m) => [m.name, m.value])));
    rates.push(await page.evaluate(() => Number(document.querySelectorAll('.figures dd')[2].textContent?.replace(',', ''))));
  }
  const late = (await lateness.jsonValue()).sort((a, b) => a - b);
  print('transfers a second', rates);
  print('heap after collection, KB', samples.map((s) => s.JSHeapUsedSize / 1000));
  print('DOM nodes', samples.map((s) => s.Nodes));
  print('main thread busy so far, ms', samples.map((s) => s.TaskDuration * 1000));
  print('lateness of a timer (median, 95th percentile, worst), ms', [0.5, 0.95, 1].map((q) => late[Math.floor(q * (late.length - 1))]));
}

for (const latency of [0, SLOW_ROUND_TRIP_MS]) {
  const loads = [];
  while (loads.length < LOADS) loads.push(await coldLoad(latency));
  print(`first paint at +${latency} ms a request, ms`, loads.map((load) => load.painted));
  print('  first picture, ms', loads.map((load) => load.drawn));
  print('  KB', loads.map((load) => load.bytes / 1000));
  print('  requests', loads.map((load) => load.requests.length));
}
if (Number(seconds) > 0) await watchLive(await context.newPage());
await browser.close();
