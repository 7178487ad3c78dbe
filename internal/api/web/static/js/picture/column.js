// One beacon block, with the sub-chain and the tx blocks that it made final, drawn around x = 0.
/** @import {Outline, Part} from '../outline.js' */
/** @import {Geometry} from './geometry.js' */
import { svg } from '../dom.js';
import { count, number } from '../format.js';
import { hue, shardBlockPath } from '../parts/names.js';

const LOWER_HEIGHT = 28;
const MAX_HASH_WIDTH = 10;
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 2 });

/**
 * @param {Geometry} g
 * @param {Outline} block
 * @param {number} [traced] the shard whose block's way down to the beacon is to stand out
 */
export function column(g, block, traced) {
  const { height, hashBlocks } = block;
  const top = Math.min(...hashBlocks.map((b) => g.y(b.shard)));
  /** @param {number} y */
  const down = (y) => `M0 ${y}V${g.beaconY - LOWER_HEIGHT / 2 - 2}m-4 -4l4 4l4 -4`;
  return svg('g', { class: 'column', 'data-height': height },
    block.closesEpoch && epochMark(g, block.epoch + 1),
    svg('g', { class: 'relays' }),
    hashBlocks.length > 0 && [
      svg('path', { class: 'spine', d: down(top) }),
      traced !== undefined && svg('path', { class: 'spine on-way', d: down(g.y(traced) + g.blockHeight / 2) }),
      ...[...hashBlocks].sort((a, b) => a.shard - b.shard).map((b) => txBlock(g, height, b)),
      subChain(g, block),
    ],
    beaconBlock(g, block));
}

/** @type {(y: number, width: number, height: number) => SVGElement} */
const box = (y, width, height) => svg('rect', { x: -width / 2, y: y - height / 2, width, height, rx: Math.min(7, height / 3) });

/**
 * @param {Geometry} g
 * @param {number} final
 * @param {Part} b
 */
function txBlock(g, final, { shard, height, txCount, sealsOnly }) {
  const y = g.y(shard);
  const holds = txCount > 0 ? count(txCount, 'transfer') : sealsOnly ? 'only seals earlier blocks into the archive' : 'credits relays only';
  return svg('a', {
    class: `tx-block shard${txCount > 0 ? '' : ' hollow'}${sealsOnly ? ' seals' : ''}`, href: shardBlockPath(final, shard), ...hue(shard), 'data-shard': shard,
    tabindex: g.roomy ? undefined : -1, // too many to tab through: the beacon block's page lists them
  },
  svg('title', {}, `Shard ${shard}, tx block ${number(height)}: ${holds}`),
  box(y, g.blockWidth, g.blockHeight),
  g.roomy && !sealsOnly && svg('text', { y }, txCount === 0 ? '+' : txCount < 1000 ? String(txCount) : compact.format(txCount)));
}

/**
 * @param {Geometry} g
 * @param {Outline} block
 */
function subChain(g, { height, hashBlocks }) {
  const each = Math.min(MAX_HASH_WIDTH, (g.blockWidth - 6) / hashBlocks.length);
  const width = each > 4 ? each - 2 : each;
  return svg('a', { class: 'sub-chain', href: shardBlockPath(height, g.beacon) },
    svg('title', {}, `Sub-chain of ${count(hashBlocks.length, 'hash block')}`),
    box(g.combiningY, g.blockWidth + 4, LOWER_HEIGHT - 2),
    hashBlocks.map(({ shard }, i) => svg('rect', {
      class: 'hash shard', ...hue(shard), width, height: 14, rx: width / 4,
      x: each * (i + 0.5 - hashBlocks.length / 2) - width / 2, y: g.combiningY - 7,
    })));
}

/**
 * @param {Geometry} g
 * @param {Outline} block
 */
function beaconBlock(g, { height, txCount, hashBlocks }) {
  const digits = String(height);
  const room = g.narrow ? 5 : 7;
  return svg('a', { class: `beacon-block${hashBlocks.length > 0 ? '' : ' hollow'}`, href: `/block/${height}` },
    svg('title', {}, `Beacon block ${number(height)}: ${count(txCount, 'transfer')}`),
    box(g.beaconY, g.pitch * 0.72, LOWER_HEIGHT),
    svg('text', { y: g.beaconY }, digits.length > room ? `…${digits.slice(1 - room)}` : digits));
}

/**
 * @param {Geometry} g
 * @param {number} epoch the one that begins
 */
function epochMark(g, epoch) {
  const x = g.pitch / 2;
  return svg('g', { class: 'epoch-mark' },
    svg('path', { d: `M${x} 28V${g.height - 30}` }),
    svg('text', { x, y: g.lowerStart + 9, dx: 4 }, `epoch ${number(epoch)}`));
}
