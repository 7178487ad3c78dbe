// The shapes that pages are made of.
/** @import {Content} from '../dom.js' */
import { html } from '../dom.js';

/**
 * @param {string} kind what the page is about, above its name
 * @param {Content} name
 * @param {...Content} extras
 */
export function heading(kind, name, ...extras) {
  return html('header', { class: 'heading' },
    html('div', {}, html('p', { class: 'kind' }, kind), html('h1', {}, name)),
    html('div', { class: 'actions' }, ...extras));
}

/**
 * @param {string} title
 * @param {Content} note
 * @param {...Content} content
 */
export function card(title, note, ...content) {
  return html('section', { class: 'card' }, html('h2', {}, title), note && html('p', { class: 'note' }, note), ...content);
}

/** @param {...Content} cards */
export const sideBySide = (...cards) => html('div', { class: 'pair' }, ...cards);

/**
 * Named values, leaving out those that are missing.
 * @param {[string, Content][]} rows
 */
export function facts(rows, style = 'facts') {
  return html('dl', { class: style },
    rows.map(([name, value]) => !!value && html('div', {}, html('dt', {}, name), html('dd', {}, value))));
}

/**
 * A few values, written large.
 * @param {[string, Content][]} rows
 */
export const figures = (rows) => facts(rows, 'figures');

/**
 * A table, which on a phone becomes a list with each value beside its column's name.
 * @param {string[]} columns
 * @param {Content[][]} rows
 * @param {string} empty what to say if there are no rows
 */
export function table(columns, rows, empty = 'None.') {
  if (rows.length === 0) return html('p', { class: 'empty' }, empty);
  return html('table', { class: 'rows' },
    html('thead', {}, html('tr', {}, columns.map((name) => html('th', { scope: 'col' }, name)))),
    html('tbody', {}, rows.map((row) =>
      html('tr', {}, row.map((cell, i) => html('td', { 'data-name': columns[i] }, html('span', {}, cell)))))));
}

/** @type {(text: string, tone?: string) => HTMLElement} */
export const badge = (text, tone) => html('span', { class: 'badge', 'data-tone': tone }, text);

/**
 * A link that looks like a button, or nothing if there is nowhere to go.
 * @param {string} text
 * @param {string | false | null} href
 */
export const step = (text, href) => !!href && html('a', { class: 'button', href }, text);

/**
 * The whole page for something that is not there.
 * @param {string} title
 * @param {Content} explanation
 */
export function missing(title, explanation) {
  return { title, content: html('section', { class: 'card missing' }, html('h1', {}, title), html('p', {}, explanation)) };
}
