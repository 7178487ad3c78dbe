/** @import {Attributes, Content} from '../dom.js' */
import { html } from '../dom.js';

/**
 * Bars to one scale, each with its name and its value in words.
 * @param {{name: Content, value: number, text: string, look?: Attributes}[]} rows
 */
export function bars(rows) {
  const most = Math.max(1, ...rows.map((row) => row.value));
  return html('dl', { class: 'bars' }, rows.map(({ name, value, text, look }) => html('div', {},
    html('dt', {}, name),
    html('dd', {}, html('span', {}, html('i', { '--part': value / most, ...look })), html('span', {}, text)))));
}
