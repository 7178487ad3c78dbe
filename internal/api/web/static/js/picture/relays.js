// A block's bundles of relays, each a line from its source to the block that credits it.
/** @import {Outline} from '../outline.js' */
/** @import {Geometry} from './geometry.js' */
import { set, svg } from '../dom.js';
import { hue } from '../parts/names.js';

/** The most bundles drawn for one beacon block. With 64 shards it could have four thousand. */
export const MAX_DRAWN = 12;

/** @typedef {{block: number, source: number, destination: number}} Crossing */

/**
 * Lists a block's bundles, or an even sample of them.
 * @param {Outline} block
 * @param {number} beacon the beacon's number as a source
 * @returns {Crossing[]}
 */
export function crossings({ height, hashBlocks, payouts }, beacon) {
  const all = [...hashBlocks, { shard: beacon, destinations: payouts }].flatMap(({ shard, destinations }) =>
    destinations.map((destination) => ({ block: height, source: shard, destination })));
  const drawn = Math.min(all.length, MAX_DRAWN);
  const stride = all.length / drawn;
  return Array.from({ length: drawn }, (_, i) => all[Math.floor(i * stride) + (height + i * 7) % Math.floor(stride)]);
}

/**
 * Whether a later block takes the destination's cursor to the bundle, or past it.
 * @param {Outline} later
 * @param {Crossing} crossing
 * @param {number} beacon
 */
export function credits(later, { block, source, destination }, beacon) {
  const cursor = (destination === beacon ? later : later.hashBlocks.find((b) => b.shard === destination))?.cursor;
  return cursor !== undefined && (cursor.block > block || cursor.block === block && cursor.source >= source);
}

/**
 * @param {Geometry} g
 * @param {Crossing} crossing
 */
export function relay(g, { source, destination }) {
  const look = source === g.beacon ? { class: 'relay' } : { class: 'relay shard', ...hue(source) };
  return svg('g', { ...look, 'data-route': `${source}-${destination}` }, svg('path'), svg('circle', { r: g.roomy ? 3 : 2 }));
}

/**
 * Draws a relay as far as the block that credits it, or as far as it has waited.
 * @param {Geometry} g
 * @param {SVGElement} element from [relay]
 * @param {Crossing} crossing
 * @param {number} columns from the source's to the end's
 * @param {boolean} credited
 */
export function stretch(g, element, { source, destination }, columns, credited) {
  /** @param {number} shard */
  const half = (shard) => (shard === g.beacon ? g.pitch * 0.36 : g.blockWidth / 2);
  // A relay lands on the side that it comes from, so that two do not hide each other.
  const [y0, y1] = [g.y(source), g.y(destination) + Math.sign(source - destination) * g.blockHeight / 4];
  const [x0, x1] = [half(source), g.pitch - half(destination) - 4];
  const [middle, end] = [(x0 + x1) / 2, x1 + (columns - 1) * g.pitch];
  const [path, dot] = /** @type {SVGElement[]} */ ([...element.children]);
  set(path, { d: `M${x0} ${y0}C${middle} ${y0} ${middle} ${y1} ${x1} ${y1}H${end}` });
  set(dot, { cx: end, cy: y1 });
  element.classList.toggle('waiting', !credited);
}
