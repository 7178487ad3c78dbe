// How each thing on the chain is named and linked to, the same on every page.
import { html } from '../dom.js';
import { abridged, coins, number, printable } from '../format.js';

const STAKING_ADDRESS = '0x0000000000000000000000000000000000005374';
const MAX_CHIPS = 8;

/**
 * A shard's colour. Steps of the golden angle keep neighbours apart, however many there are.
 * @param {number} shard
 */
export const hue = (shard) => ({ '--hue': Math.round(255 + shard * 137.5) % 360 });

/** @type {(height: number, shard: number) => string} */
export const shardBlockPath = (height, shard) => `/block/${height}/shard/${shard}`;

/**
 * @param {number} shard
 * @param {number} shards
 * @param {string} last the name of the last shard, which in relays stands for the beacon
 */
export function shardChip(shard, shards, last = 'Beacon') {
  return shard === shards - 1
    ? html('span', { class: 'chip' }, last)
    : html('span', { class: 'chip shard', ...hue(shard) }, `Shard ${shard}`);
}

/** @type {(from: number, to: number, shards: number) => HTMLElement} */
export const route = (from, to, shards) =>
  html('span', { class: 'chips' }, shardChip(from, shards), from !== to && ['→', shardChip(to, shards)]);

/**
 * @param {number[]} list
 * @param {number} shards
 */
export function shardChips(list, shards) {
  if (list.length === 0) return 'None';
  if (list.length > MAX_CHIPS) return `Shards ${list.map((shard) => (shard === shards - 1 ? 'and the beacon' : shard)).join(', ')}`;
  return html('span', { class: 'chips' }, list.map((shard) => shardChip(shard, shards)));
}

/** @param {string} text */
export const code = (text) => html('code', {}, text);

/** @param {string} wei */
export const amount = (wei) => html('span', { class: 'amount' }, coins(wei), html('small', {}, coins(wei) === '1' ? ' coin' : ' coins'));

/** @param {number} height */
export const blockLink = (height) => html('a', { href: `/block/${height}` }, number(height));

/** @param {number} epoch */
export const epochLink = (epoch) => html('a', { href: `/epoch/${epoch}` }, number(epoch));

/** @param {string} hash */
export const transferLink = (hash) => html('a', { href: `/tx/${hash}`, title: hash }, code(abridged(hash)));

/** @type {(address: string, text?: string) => HTMLElement} */
export const accountLink = (address, text = abridged(address)) =>
  html('a', { href: `/address/${address}`, title: address }, address === STAKING_ADDRESS ? 'Staking' : code(text));

/**
 * Text that somebody on the network chose, kept from affecting the direction of ours.
 * @param {string} text
 */
export const foreign = (text) => html('bdi', {}, printable(text));

/**
 * @param {string} address
 * @param {{address: string, name: string}[]} validators
 */
export function validatorLink(address, validators) {
  const name = validators.find((v) => v.address === address)?.name;
  return html('a', { href: `/validator/${address}`, title: address }, name ? foreign(name) : code(abridged(address)));
}
