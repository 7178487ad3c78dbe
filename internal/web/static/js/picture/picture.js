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
   * @param {Outline[]} blocks consecutive, oldest first
   * @param {Status} status
   * @param {Way} [way]
   */
  show(blocks, status, way) {
    const same = JSON.stringify([status.stores, way]) === JSON.stringify([this.#status.stores, this.#way]);
    if (same && blocks.at(-1)?.height === this.#blocks.at(-1)?.height) return;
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
    const shown = this.#blocks.slice(-g.columns - 1); // with one that is sliding out
    const head = shown.at(-1)?.height ?? 0;
    const newest = Math.max(...this.#columns.keys());
    for (const [height, { element }] of this.#columns) {
      if (shown.some((block) => block.height === height)) continue;
      element.remove();
      this.#columns.delete(height);
    }
    const slides = this.#columns.size > 0;
    shown.forEach((block, i) => {
      let drawn = this.#columns.get(block.height);
      if (!drawn) {
        drawn = this.#add(g, block);
        drawn.element.classList.toggle('fresh', slides && block.height > newest);
      }
      const x = g.headX - (head - block.height) * g.pitch;
      set(drawn.element, { '--x': `${x}px` }).classList.toggle('past', x < g.labels - g.pitch / 4);
      for (const [crossing, element] of drawn.waiting) {
        const end = shown.slice(i + 1).find((later) => credits(later, crossing, g.beacon));
        stretch(g, element, crossing, (end?.height ?? head + 1) - block.height, end !== undefined);
        if (end) drawn.waiting.delete(crossing);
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
    const element = column(g, block);
    const own = way?.block === block.height && way.source !== way.destination ? [way] : [];
    const waiting = new Map((way ? own : crossings(block, g.beacon)).map((crossing) => [crossing, relay(g, crossing)]));
    element.querySelector('.relays')?.append(...waiting.values());
    if (way) element.querySelectorAll(partsOf(way, block.height, g.beacon)).forEach((part) => part.classList.add('on-way'));
    this.#strip.append(element);
    this.#columns.set(block.height, { element, waiting });
    return { element, waiting };
  }
}

/**
 * Selects the parts of a column that a transfer passes through.
 * @param {Way} way
 * @param {number} height
 * @param {number} beacon
 */
function partsOf({ block, source, destination, credited }, height, beacon) {
  if (height === block) return `[data-shard="${source}"], .spine, .sub-chain, .beacon-block`;
  if (height === credited) return destination === beacon ? '.beacon-block' : `[data-shard="${destination}"]`;
  return ':not(*)';
}
