// On a development network, sends coins from a well-known account. The page signs, since nodes never do.
/** @import {Page} from '../router.js' */
/** @import {DevAccount} from '../shapes.js' */
import { html, say } from '../dom.js';
import { parseCoins } from '../format.js';
import { card, heading, missing, sideBySide } from '../parts/layout.js';
import { call } from '../rpc.js';
import { walletCard } from '../wallet.js';

/** @type {Page} */
export async function sendPage({ feed: { devAccounts }, status, query, signal, go }) {
  if (devAccounts.length === 0) return missing('This is not a development network', 'Its genesis funds no well-known account. Send coins from a wallet.');

  const elsewhere = devAccounts.find((a) => a.shard !== devAccounts[0].shard) ?? devAccounts[devAccounts.length - 1];
  const from = html('select', {}, devAccounts.map((a) => html('option', { value: a.index }, describe(a))));
  const to = html('input', { value: query.get('to') ?? elsewhere.address, list: 'dev-accounts', class: 'hex', spellcheck: 'false', required: true });
  const coins = html('input', { value: '1', inputmode: 'decimal', required: true });
  const memo = html('input', { maxlength: 1000 });
  const button = html('button', { class: 'primary' }, 'Send and watch');
  const problem = html('p', { class: 'problem', role: 'alert' });
  const form = html('form', { class: 'form', autocomplete: 'off' },
    field('From', from), field('To', to), field('Amount, in coins', coins), field('Memo, if you like', memo),
    html('datalist', { id: 'dev-accounts' }, devAccounts.map((a) => html('option', { value: a.address }, describe(a)))),
    html('div', { class: 'actions' }, button, problem));

  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = 'true'; // unlike disabled, this keeps the focus
    say(problem, '');
    try {
      const value = parseCoins(coins.value);
      if (value === undefined) throw new Error('the amount must be a number such as 1.5, with at most 18 decimals');
      const { send } = await loadSigner();
      const hash = await send(status.chainId, devAccounts[from.selectedIndex], to.value.trim(), value, memo.value);
      if (!signal.aborted) go(`/tx/${hash}`);
    } catch (error) {
      say(problem, `Not sent: ${/** @type {Error} */ (error).message}.`);
    }
    button.ariaDisabled = null;
  });

  return {
    title: 'Send coins',
    content: [
      heading('Development network', 'Send coins'),
      sideBySide(
        card('From a dev account', 'Their keys are public, so this page can sign for them. Pick a receiver in another shard to see a relay.', form),
        walletCard(status)),
    ],
  };
}

/** @param {DevAccount} account */
const describe = ({ index, shard }) => `Account ${index} · shard ${shard}`;

/** @type {(name: string, control: HTMLElement) => HTMLElement} */
const field = (name, control) => html('label', {}, html('span', {}, name), control);

/** A browser never tries a failed import again, so this first makes sure that the node answers. */
async function loadSigner() {
  await call('dbscp_status');
  return import('../sign/send.js');
}
