// Rates and delays, from the timestamps in blocks alone: the reader's clock plays no part.
/** @import {Outline} from './outline.js' */

const RATE_WINDOW_MS = 5000;

/**
 * At each block, the transfers a second since the latest block that is at least a window older.
 * @param {Outline[]} blocks
 */
export function transferRates(blocks) {
  const points = [];
  for (let start = 0, end = 1, transfers = 0; end < blocks.length; end++) {
    const { time, txCount } = blocks[end];
    transfers += txCount;
    while (time - blocks[start + 1].time >= RATE_WINDOW_MS) transfers -= blocks[++start].txCount;
    const span = time - blocks[start].time;
    if (span >= RATE_WINDOW_MS) points.push({ time, value: transfers * 1000 / span });
  }
  return points;
}

/**
 * For each block with transfers, their mean time from hash block to beacon block, in milliseconds.
 * @param {Outline[]} blocks
 */
export function finalityTimes(blocks) {
  return blocks.filter((block) => block.txCount > 0).map(({ time, txCount, hashBlocks }) => {
    // A leader whose clock is ahead can stamp a later time than the beacon does.
    const waited = hashBlocks.reduce((sum, b) => sum + b.txCount * Math.max(0, time - b.time), 0);
    return { time, value: waited / txCount };
  });
}
