// A beacon block.
/** @import {Page} from '../router.js' */
/** @import {BeaconBlock, Validator} from '../shapes.js' */
import { html } from '../dom.js';
import { abridged, clock, number } from '../format.js';
import { hashBlockTable, movementTable, relaysOf } from '../parts/blocks.js';
import { badge, card, facts, figures, heading, missing, step } from '../parts/layout.js';
import { code, epochLink, shardBlockPath, validatorLink } from '../parts/names.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';

/** @type {Page} */
export async function blockPage(visit, name) {
  const { query, status: { shards } } = visit;
  const label = name.startsWith('0x') ? abridged(name) : number(Number(name));
  const validators = await call('dbscp_getValidators');
  const content = await watch(visit, () => call('dbscp_getBeaconBlock', name), (block) => {
    if (!block) return missing('No such block yet', `The node has no beacon block ${label}. If it comes, it will appear here.`).content;
    const { height, operations, payouts } = block;
    return [
      heading('Beacon block', number(height),
        block.closesEpoch && badge('closes its epoch'),
        step('Previous', height > 0 && `/block/${height - 1}`), step('Next', `/block/${height + 1}`)),
      figures([
        ['Transfers', number(block.txCount)],
        ['Hash blocks', number(block.hashBlocks.length)],
        ['Epoch', epochLink(block.epoch)],
        ['Proposer', block.proposer && validatorLink(block.proposer, validators)],
      ]),
      card('Hash blocks', 'Each stands for a tx block that this block made final. Open one to see its transfers.', hashBlockTable(block.hashBlocks, shards)),
      operations.length > 0 && card('Staking operations', false, movementTable(query, 'operations', relaysOf(operations), shards)),
      payouts.length > 0 && card('Payouts', false, movementTable(query, 'payouts', relaysOf(payouts), shards)),
      header(block, validators),
    ];
  }, { every: 0, until: (block) => block !== null });
  return { title: `Beacon block ${label}`, content };
}

/**
 * @param {BeaconBlock} block
 * @param {Validator[]} validators
 */
function header({ height, hash, parent, time, stateRoot, subChain, slashed }, validators) {
  return card('Header', false, facts([
    ['Time', clock(time)],
    ['Hash', code(hash)],
    ['Parent', height > 0 && html('a', { href: `/block/${height - 1}` }, code(parent))],
    ['Sub-chain', subChain && html('a', { href: shardBlockPath(height, subChain.shard) }, code(subChain.hash))],
    ['Beacon state root', code(stateRoot)],
    ['Slashed', slashed.length > 0 && html('span', { class: 'chips' }, slashed.map((address) => validatorLink(address, validators)))],
  ]));
}
