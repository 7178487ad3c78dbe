// The explorer's sums, which need no browser.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { coins, memo, parseCoins, size } from '../static/js/format.js';
import { finalityTimes, transferRates } from '../static/js/measures.js';
import { credits } from '../static/js/picture/relays.js';

/** @type {(shard: number, txCount: number, time: number) => import('../static/js/outline.js').Part} */
const part = (shard, txCount, time) => ({ hash: '', shard, height: 1, sealsOnly: false, txCount, time, destinations: [], cursor: { block: 7, source: 1 } });

/** @type {(time: number, ...parts: ReturnType<typeof part>[]) => import('../static/js/outline.js').Outline} */
const block = (time, ...hashBlocks) => ({
  height: 9, time, epoch: 0, closesEpoch: false, payouts: [], hashBlocks, txCount: hashBlocks.reduce((sum, b) => sum + b.txCount, 0),
});

test('coins keep every digit, both ways', () => {
  for (const [wei, text] of [['0', '0'], ['1', '0.000000000000000001'], ['1234567000000000000000001', '1,234,567.000000000000000001']]) {
    assert.equal(coins(wei), text);
    assert.equal(parseCoins(text.replaceAll(',', '')), BigInt(wei));
  }
  for (const text of ['', '.', '-1', '1e3', '1,5', '0.0000000000000000001']) assert.equal(parseCoins(text), undefined, text);
});

test('sizes are decimal', () => {
  assert.deepEqual([0, 999, 1500, 2e9].map(size), ['0 B', '999 B', '1.5 kB', '2 GB']);
});

test('a memo that is not UTF-8 stays hex', () => {
  assert.deepEqual(['0x68c3a9', '0x68ff', '0x1b0a'].map(memo), ['hé', '0x68ff', '\ufffd\n']);
});

test('the rate counts the transfers after a window’s first block', () => {
  const blocks = [[0, 999], [2000, 10], [5000, 40], [7000, 10], [37_000, 60]].map(([time, n]) => block(time, part(0, n, time)));
  assert.deepEqual(transferRates(blocks), [{ time: 5000, value: 10 }, { time: 7000, value: 10 }, { time: 37_000, value: 2 }]);
});

test('time to finality is a mean over transfers, and never negative', () => {
  const blocks = [block(500), block(1000, part(0, 3, 900), part(1, 1, 500)), block(2000, part(0, 1, 2100))];
  assert.deepEqual(finalityTimes(blocks), [{ time: 1000, value: 200 }, { time: 2000, value: 0 }]);
});

test('a relay is credited once its destination’s cursor reaches it', () => {
  const later = block(0, part(3, 0, 0));
  const credited = [[6, 2, 3], [7, 1, 3], [7, 2, 3], [8, 0, 3], [6, 1, 0]]
    .map(([height, source, destination]) => credits(later, { block: height, source, destination }, 4));
  assert.deepEqual(credited, [true, true, false, false, false]);
});
