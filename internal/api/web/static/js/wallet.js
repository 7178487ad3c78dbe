// Offers the network to a browser wallet (EIP-3085).
/** @import {Status} from './shapes.js' */
import { html, say } from './dom.js';
import { card, facts } from './parts/layout.js';

/** @typedef {{request(call: {method: string, params: unknown[]}): Promise<unknown>}} Wallet */

/** @param {Status} status */
export function walletCard({ chainId }) {
  const network = {
    chainId: `0x${chainId.toString(16)}`,
    chainName: 'dbscp devnet',
    nativeCurrency: { name: 'Coin', symbol: 'COIN', decimals: 18 },
    rpcUrls: [location.origin],
    blockExplorerUrls: [location.origin],
  };
  const outcome = html('p', { class: 'note', role: 'status' });
  const button = html('button', { type: 'button' }, 'Add to wallet');
  button.addEventListener('click', async () => say(outcome, await offer(network)));
  return card('Use a browser wallet', 'To a wallet, all the shards are one Ethereum chain.',
    facts([['RPC', html('code', {}, location.origin)], ['Chain id', String(chainId)], ['Symbol', network.nativeCurrency.symbol]]),
    html('div', { class: 'actions' }, button, outcome));
}

/** @param {object} network */
async function offer(network) {
  const wallet = /** @type {{ethereum?: Wallet}} */ (globalThis).ethereum;
  if (!wallet) return 'This browser has no wallet. Install one, or enter these settings in yours.';
  try {
    await wallet.request({ method: 'wallet_addEthereumChain', params: [network] });
    return 'The wallet has the network.';
  } catch (error) {
    return `The wallet did not add it: ${/** @type {Error} */ (error).message}`;
  }
}
