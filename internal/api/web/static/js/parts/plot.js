// A line over time. It stretches to its box, so only the line is drawn and the labels are text.
import { html, svg } from '../dom.js';

const SIDE = 100; // of the drawing, in its own units

/** @typedef {{time: number, value: number}} Point */

/**
 * @param {Point[]} points oldest first
 * @param {{from: number, to: number}} span the times at the edges
 * @param {(value: number) => string} write
 */
export function plot(points, { from, to }, write) {
  const peak = Math.max(0, ...points.map((p) => p.value));
  const top = roundUp(Math.max(peak, 2));
  const xs = points.map((p) => ((p.time - from) / Math.max(1, to - from) * SIDE).toFixed(2));
  const line = points.map((p, i) => `${xs[i]},${(SIDE - p.value / top * SIDE).toFixed(2)}`).join(' ');
  return html('div', { class: 'plot', role: 'img', 'aria-label': `A plot whose highest value is ${write(peak)}` },
    html('div', { class: 'values' }, [top, top / 2, 0].map((value) => html('span', {}, write(value)))),
    svg('svg', { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: 'none' },
      svg('path', { class: 'grid', d: `M0 0H${SIDE}M0 ${SIDE / 2}H${SIDE}M0 ${SIDE}H${SIDE}` }),
      points.length > 0 && [
        svg('polygon', { points: `${xs[0]},${SIDE} ${line} ${xs.at(-1)},${SIDE}` }),
        svg('polyline', { points: `${line} ${line.split(' ').at(-1)}` }), // so that a lone point shows as a dot
      ]),
    html('div', { class: 'times' }, html('span', {}, `${ago(to - from)} earlier`), html('span', {}, 'latest block')));
}

/**
 * Returns the next round number whose half is round too.
 * @param {number} value
 */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 1.2, 1.6, 2, 3, 4, 6, 8].find((m) => m * unit >= value) ?? 10);
}

/** @param {number} ms */
const ago = (ms) => (ms < 100_000 ? `${Math.round(ms / 1000)} s` : `${Math.round(ms / 60_000)} min`);
