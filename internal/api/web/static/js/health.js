// The frame's account of the node: a badge, a notice when something is wrong, and the footer.
/** @import {Feed} from './feed.js' */
import { byId, say } from './dom.js';
import { count, number } from './format.js';
import { Unreachable } from './rpc.js';

/** @param {Feed} feed */
export function showHealth(feed) {
  const { label, tone, notice } = healthOf(feed);
  say(byId('health'), label);
  say(byId('notice'), notice);
  byId('health').dataset.tone = byId('notice').dataset.tone = tone;
  byId('send-link').hidden = feed.devAccounts.length === 0;
  if (feed.status) {
    const { version, chainId, protocol, peers } = feed.status;
    say(byId('about'), `dbscp ${version} · chain ${chainId} · protocol ${protocol} · ${count(peers, 'peer')} · JSON-RPC at ${location.origin}`);
  }
}

/** @param {Feed} feed */
function healthOf({ status, failure }) {
  if (failure instanceof Unreachable) {
    return { label: 'Gone', tone: 'bad', notice: 'The node is not answering. This page will carry on when it is back.' };
  }
  if (failure || !status) {
    return { label: 'Refused', tone: 'bad', notice: `The node says: ${failure?.message}` };
  }
  if (status.syncing) {
    const goal = status.peersHeight > status.height ? ` of ${number(status.peersHeight)}` : '';
    const notice = `The node is syncing, and is at block ${number(status.height)}${goal}. What you see may be out of date.`;
    return { label: 'Syncing', tone: 'wait', notice };
  }
  const troubles = status.troubles.map((trouble) => `${trouble[0].toUpperCase()}${trouble.slice(1)}.`).join(' ');
  if (!status.live) {
    return { label: 'Stalled', tone: 'wait', notice: `No recent block. ${troubles}` };
  }
  return { label: 'Live', tone: troubles ? 'wait' : 'good', notice: troubles };
}
