// The front page: the network at work.
/** @import {Feed} from '../feed.js' */
/** @import {Outline} from '../outline.js' */
/** @import {Page, Visit} from '../router.js' */
import { fill, html, say } from '../dom.js';
import { count, duration, number } from '../format.js';
import { finalityTimes, transferRates } from '../measures.js';
import { glossary } from '../parts/glossary.js';
import { card, figures, heading, sideBySide, step } from '../parts/layout.js';
import { blockLink, epochLink } from '../parts/names.js';
import { planNotice } from '../parts/plans.js';
import { plot } from '../parts/plot.js';
import { legend } from '../picture/legend.js';
import { Picture } from '../picture/picture.js';
import { call } from '../rpc.js';
import { refill, watch } from '../watch.js';

const PLANS_REFRESH_MS = 5000;

/** @type {Page} */
export async function livePage(visit) {
  const { feed, status, signal } = visit;
  const [totals, rate, finality] = [html('div'), html('div'), html('div')];
  const quiet = html('p', { class: 'hint', hidden: true },
    'No transfers lately, so only the beacon makes blocks.',
    feed.devAccounts.length > 0 && [' ', html('a', { href: '/send' }, 'Send some coins'), ', or run ', html('code', {}, 'dbscp devnet --load 20'), '.']);

  /** @type {Outline[] | undefined} */
  let shown;
  function update() {
    if (feed.blocks === shown) return;
    shown = feed.blocks;
    const span = { from: shown[0]?.time ?? 0, to: shown.at(-1)?.time ?? 0 };
    const [rates, times] = [transferRates(shown), finalityTimes(shown)];
    refill(totals, headline(feed, rates.at(-1)?.value, times.at(-1)?.value));
    fill(rate, plot(rates, span, number));
    fill(finality, plot(times, span, duration));
    quiet.hidden = times.length > 0;
  }
  update();
  feed.subscribe(update, signal);

  return {
    title: 'Live',
    content: [
      heading(`${count(status.shards - 1, 'creation shard')}, one final order`, 'The dual chain, live',
        step('Send coins', feed.devAccounts.length > 0 && '/send')),
      totals,
      await watch(visit, () => call('dbscp_getUpgrades'), planNotice, { every: PLANS_REFRESH_MS }),
      pictureCard(visit, quiet),
      sideBySide(
        card('Transfers per second', 'Made final in all shards, averaged over about five seconds.', rate),
        card('Time to finality', 'Tx block to beacon block, by their timestamps. The wait in the mempool and the beacon’s own vote come on top.', finality)),
      glossary(),
    ],
  };
}

/**
 * @param {Feed} feed
 * @param {number} [rate]
 * @param {number} [finality]
 */
function headline({ blocks }, rate, finality) {
  const head = blocks.at(-1);
  return figures([
    ['Beacon block', head ? blockLink(head.height) : '–'],
    ['Epoch', head ? epochLink(head.epoch + Number(head.closesEpoch)) : '–'],
    ['Transfers per second', rate === undefined ? '–' : number(rate < 10 ? rate : Math.round(rate))],
    ['Tx block to beacon', finality === undefined ? '–' : duration(finality)],
  ]);
}

/**
 * The picture stands still while the reader points at a block or tabs through it, so that they can open one.
 * @param {Visit} visit
 * @param {HTMLElement} hint
 */
function pictureCard({ feed, status, signal }, hint) {
  const picture = new Picture(status, signal);
  const pause = html('button', { type: 'button', class: 'corner' }, 'Pause');
  let paused = false;
  function update() {
    if (!paused && !picture.element.querySelector('a:hover, a:focus-visible')) picture.show(feed.blocks, feed.status ?? status);
  }
  pause.addEventListener('click', () => {
    paused = !paused;
    say(pause, paused ? 'Resume' : 'Pause');
    update();
  });
  update();
  feed.subscribe(update, signal);
  return card('Blocks and relays',
    'Shards build blocks side by side. Only their hashes go down to the hash chain, where the beacon makes them final. ' +
    'Coins for another shard cross as relays, and a later block there credits them.',
    pause, picture.element, legend(status.shards), hint);
}
