// Follows the node: its status, its latest blocks, and whether it answers at all.
/** @import {DevAccount, Status} from './shapes.js' */
/** @import {Outline} from './outline.js' */
import { fetchOutlines } from './outline.js';
import { call, callEach } from './rpc.js';

const POLL_MS = 400;
const SLOW_POLL_MS = 2000; // while the tab is hidden or the node is gone
const STATUS_TIMEOUT_MS = 8000;
const MAX_KEPT = 300; // blocks
const MAX_BEHIND = 64; // blocks; after a longer gap the feed starts afresh

// A beacon block's size grows with the shards, so the past is fetched by a count of hash blocks.
const HASH_BLOCKS_AT_ONCE = 64;
const HASH_BLOCKS_BACKFILLED = 1000;

/** @type {(hashBlocks: number, shards: number) => number} */
const beaconBlocksIn = (hashBlocks, shards) => Math.min(MAX_KEPT, Math.ceil(hashBlocks / shards));

export class Feed {
  /** @type {Status | undefined} */
  status;
  /** @type {Outline[]} consecutive blocks, oldest first */
  blocks = [];
  /** @type {DevAccount[]} empty unless this is a development network */
  devAccounts = [];
  /** @type {Error | undefined} why the last poll failed */
  failure;

  /** @type {Set<() => void>} */
  #listeners = new Set();

  /**
   * Calls the listener after every poll, until the signal aborts.
   * @param {() => void} listener
   * @param {AbortSignal} [signal]
   */
  subscribe(listener, signal) {
    if (signal?.aborted) return;
    this.#listeners.add(listener);
    signal?.addEventListener('abort', () => this.#listeners.delete(listener));
  }

  /**
   * Resolves once the node has answered for the first time.
   * @returns {Promise<Status>}
   */
  ready() {
    if (this.status) return Promise.resolve(this.status);
    return new Promise((resolve) => {
      const waiting = new AbortController();
      this.subscribe(() => {
        if (!this.status) return;
        waiting.abort();
        resolve(this.status);
      }, waiting.signal);
    });
  }

  /** Polls for as long as the page is open. */
  async follow() {
    for (;;) {
      try {
        await this.#poll();
        this.failure = undefined;
      } catch (error) {
        this.failure = /** @type {Error} */ (error);
      }
      for (const listener of this.#listeners) queueMicrotask(listener); // one that throws stops no other
      await new Promise((resolve) => setTimeout(resolve, document.hidden || this.failure ? SLOW_POLL_MS : POLL_MS));
    }
  }

  async #poll() {
    const [[status], devAccounts] = await Promise.all([
      callEach('dbscp_status', [[]], STATUS_TIMEOUT_MS),
      this.status ? this.devAccounts : call('dbscp_getDevAccounts'),
    ]);
    this.devAccounts = devAccounts;
    if (this.status && status.genesis !== this.status.genesis) {
      location.reload(); // another network has taken the port, and nothing shown is true of it
    }
    await this.#catchUp(status);
    if (this.status && !status.syncing) await this.#backfill(status);
    this.status = status;
  }

  /** @param {Status} status */
  async #catchUp({ height, tail, shards }) {
    const next = (this.blocks.at(-1)?.height ?? -1) + 1;
    const joins = next > 0 && next >= tail && next <= height + 1 && height - next < MAX_BEHIND;
    const first = joins ? next : Math.max(tail, height + 1 - beaconBlocksIn(HASH_BLOCKS_AT_ONCE, shards));
    const fresh = await fetchOutlines(first, height);
    if (!joins) this.blocks = fresh;
    else if (fresh.length > 0) this.blocks = [...this.blocks, ...fresh].slice(-MAX_KEPT);
  }

  /**
   * Fills in older blocks, a few each poll, so that the plots do not start empty.
   * @param {Status} status
   */
  async #backfill({ shards, tail }) {
    const wanted = Math.min(beaconBlocksIn(HASH_BLOCKS_AT_ONCE, shards), beaconBlocksIn(HASH_BLOCKS_BACKFILLED, shards) - this.blocks.length);
    const oldest = this.blocks[0]?.height ?? tail;
    const older = await fetchOutlines(Math.max(tail, oldest - wanted), oldest - 1);
    if (older.length > 0) this.blocks = [...older, ...this.blocks];
  }
}
