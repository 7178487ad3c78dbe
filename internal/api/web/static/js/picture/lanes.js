// What stands still in the picture: the two chains' bands, and each lane's line and name.
/** @import {Geometry} from './geometry.js' */
import { svg } from '../dom.js';
import { hue } from '../parts/names.js';

const MARGIN = 12;
const MIN_NAME_GAP = 18;
const TWO_LINES = 36; // the lane that has room for a name and a remark

/**
 * @param {Geometry} g
 * @param {number[]} stores the shards that this node stores
 */
export function lanes(g, stores) {
  /** @type {(y: number, look?: object) => SVGElement} */
  const line = (y, look) => svg('path', { class: 'lane', d: `M${g.labels} ${y}H${g.width}`, ...look });
  /** @type {(y: number, text: string, remark: string | false, look?: object) => SVGElement} */
  const name = (y, text, remark, look) => svg('g', {},
    svg('text', { class: 'name', x: MARGIN, y: remark ? y - 7 : y, ...look }, text),
    remark && svg('text', { class: 'remark', x: MARGIN, y: y + 9 }, remark));

  const shards = Array.from({ length: g.beacon }, (_, shard) => shard);
  const named = shards.filter((shard) => shard % Math.ceil(MIN_NAME_GAP / g.lane) === 0);
  /** @param {number} shard */
  const keeper = (shard) => (stores.includes(shard) ? 'stored here' : g.narrow ? 'elsewhere' : 'stored elsewhere');

  return svg('svg', { class: 'lanes', width: g.width, height: g.height, 'aria-hidden': 'true' },
    svg('rect', { class: 'band', width: g.width, height: g.upperEnd, rx: 10 }),
    svg('rect', { class: 'band lower', y: g.lowerStart, width: g.width, height: g.height - g.lowerStart, rx: 10 }),
    svg('text', { class: 'band-title', x: MARGIN, y: 17 }, 'Tx chains: each stored by a few nodes'),
    svg('text', { class: 'band-title', x: MARGIN, y: g.height - 16 }, 'Hash chain: kept by every node'),
    shards.map((shard) => line(g.y(shard), { class: 'lane shard', ...hue(shard) })),
    named.map((shard) => name(g.y(shard), `Shard ${shard}`, g.lane >= TWO_LINES && keeper(shard), { class: 'name shard', ...hue(shard) })),
    line(g.combiningY),
    name(g.combiningY, g.narrow ? 'Combining' : 'Combining shard', g.narrow ? 'sorts them' : 'sorts their hashes'),
    line(g.beaconY, { class: 'lane beacon' }),
    name(g.beaconY, 'Beacon', g.narrow ? 'finalises' : 'makes them final'));
}
