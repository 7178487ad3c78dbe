// The dual chain as lanes, with a column for each beacon block and the newest on the right.
/** @import {Outline} from '../outline.js' */
/** @import {Status} from '../shapes.js' */
/** @import {Geometry} from './geometry.js' */
/** @import {Crossing} from './relays.js' */
import { fill, html, set, svg } from '../dom.js';
import { column } from './column.js';
import { geometry } from './geometry.js';
import { lanes } from './lanes.js';
import { credits, crossings, relay, stretch } from './relays.js';

/** The most columns that the widest page has room for. */
export const MAX_COLUMNS = 14;

/**
 * One transfer's way, to pick out from the rest.
 * @typedef {Crossing & {credited?: number}} Way
 */

/** @typedef {{element: SVGElement, waiting: Map<Crossing, SVGElement>}} Column */

export class Picture {
  element = html('div', { class: 'picture' });

  #status;
  /** @type {Outline[]} */
  #blocks = [];
  /** @type {Way | undefined} */
  #way;
  /** @type {Geometry | undefined} unknown until the element is on the page */
  #geometry;
  #strip = svg('svg');
  /** @type {Map<number, Column>} by height */
  #columns = new Map();

  /**
   * @param {Status} status
   * @param {AbortSignal} signal
   */
  constructor(status, signal) {
    this.#status = status;
    const observer = new ResizeObserver(([{ contentRect: { width } }]) => {
      // Drawing changes the height, which must not happen while the browser is reporting sizes.
      if (width > 0 && width !== this.#geometry?.width) requestAnimationFrame(() => this.#redraw(width));
    });
    observer.observe(this.element);
    signal.addEventListener('abort', () => observer.disconnect());
    set(this.element, { '--height': `${geometry(status.shards, 0).height}px` });
  }

  /**
   * @param {Outline[]} blocks oldest first
   * @param {Status} status
   * @param {Way} [way]
   */
  show(blocks, status, way) {
    const same = JSON.stringify([status.stores, way]) === JSON.stringify([this.#status.stores, this.#way]);
    if (same && blocks === this.#blocks) return;
    [this.#blocks, this.#status, this.#way] = [blocks, status, way];
    if (!this.#geometry) return;
    if (same) this.#advance(this.#geometry);
    else this.#redraw(this.#geometry.width);
  }

  /** @param {number} width */
  #redraw(width) {
    const g = (this.#geometry = geometry(this.#status.shards, width));
    this.#columns.clear();
    this.#strip = svg('svg', {
      class: this.#way ? 'strip traced' : 'strip', role: 'group', 'aria-label': 'Blocks, oldest first',
      width: width - g.labels, height: g.height, viewBox: `${g.labels} 0 ${width - g.labels} ${g.height}`,
    });
    fill(this.element, lanes(g, this.#status.stores), this.#strip);
    this.#advance(g);
  }

  /**
   * Keeps the columns that are still in sight, so that they slide and do not jump.
   * @param {Geometry} g
   */
  #advance(g) {
    const shown = inSight(this.#blocks, g.columns, this.#way);
    for (const [height, { element }] of this.#columns) {
      if (shown.some((block) => block.height === height)) continue;
      element.remove();
      this.#columns.delete(height);
    }
    const newest = this.#columns.size > 0 ? Math.max(...this.#columns.keys()) : Infinity;
    shown.forEach((block, i) => {
      const { element, waiting } = this.#columns.get(block.height) ?? this.#add(g, block);
      if (!element.parentNode) this.#strip.insertBefore(element, this.#strip.children[i] ?? null);
      if (block.height > newest) element.classList.add('fresh');
      const later = shown.slice(i + 1);
      set(element, { '--x': `${g.headX - later.length * g.pitch}px` }).classList.toggle('past', later.length >= g.columns);
      for (const [crossing, line] of waiting) {
        const end = later.findIndex((other) => credits(other, crossing, g.beacon));
        stretch(g, line, crossing, 1 + (end < 0 ? later.length : end), end >= 0);
        if (end >= 0) waiting.delete(crossing);
      }
    });
  }

  /**
   * @param {Geometry} g
   * @param {Outline} block
   * @returns {Column}
   */
  #add(g, block) {
    const way = this.#way;
    const starts = way?.block === block.height;
    const element = column(g, block, starts ? way.source : undefined);
    const own = starts && way.source !== way.destination ? [way] : [];
    const waiting = new Map((way ? own : crossings(block, g.beacon)).map((crossing) => [crossing, relay(g, crossing)]));
    element.querySelector('.relays')?.append(...waiting.values());
    if (way) element.querySelectorAll(partsOf(way, block.height, g.beacon)).forEach((part) => part.classList.add('on-way'));
    this.#columns.set(block.height, { element, waiting });
    return { element, waiting };
  }
}

/**
 * Returns the latest blocks, with one more that is sliding out. A way's first block is never left out.
 * @param {Outline[]} blocks
 * @param {number} columns
 * @param {Way} [way]
 */
function inSight(blocks, columns, way) {
  const whole = Math.max(2, columns - 1); // the leftmost column fades
  const start = blocks.slice(0, -whole).find((block) => block.height === way?.block);
  return start ? [start, ...blocks.slice(1 - whole)] : blocks.slice(-columns - 1);
}

/**
 * Selects the parts of a column that a transfer passes through.
 * @param {Way} way
 * @param {number} height
 * @param {number} beacon
 */
function partsOf({ block, source, destination, credited }, height, beacon) {
  if (height === block) return `[data-shard="${source}"], .sub-chain, .beacon-block`;
  if (height === credited) return destination === beacon ? '.beacon-block' : `[data-shard="${destination}"]`;
  return ':not(*)';
}
