// The archive: how safe each shard's history is, and this node's part in that.
/** @import {Page} from '../router.js' */
/** @import {Archive, ArchiveShard} from '../shapes.js' */
import { html } from '../dom.js';
import { count, number, size } from '../format.js';
import { badge, card, figures, heading, missing, table } from '../parts/layout.js';
import { hue, shardChip } from '../parts/names.js';
import { paged } from '../parts/paging.js';
import { call } from '../rpc.js';
import { watch } from '../watch.js';

const REFRESH_MS = 2000;
const THIN_MARGIN = 32; // below which the node warns too

/** @type {Page} */
export async function archivePage(visit) {
  const { query, status: { shards } } = visit;
  const content = await watch(visit, () => call('dbscp_getArchive'), (archive) => {
    if (archive.protocol === 1) return missing('No archive yet', 'This network is on protocol 1, where only its storers have a shard’s history.').content;
    const { pieces, needed, shards: rows } = archive;
    const margins = rows.flatMap((row) => row.margin ?? []);
    /** @param {(row: ArchiveShard) => number} of */
    const total = (of) => rows.reduce((sum, row) => sum + of(row), 0);
    return [
      heading('Every shard’s history, spread over all validators', 'The archive'),
      figures([
        ['Thinnest margin', margins.length > 0 ? number(Math.min(...margins)) : '–'],
        ['Sealed', size(total((row) => row.bytes))],
        ['Blocks to seal', number(total((row) => row.height - row.sealed))],
        ['This node’s slots', [number(total((row) => row.slots)), html('small', {}, ` of ${number(pieces * rows.length)}`)]],
      ]),
      total((row) => row.past) > 0 && html('p', { class: 'hint' },
        `${count(total((row) => row.past), 'block')} from before the upgrade must still be sealed. Until then only storers have them.`),
      card('Margins',
        `History is sealed in segments. Each is coded into ${pieces} pieces, one for each slot, and any ${needed} rebuild it. ` +
        'A margin is how many more could be lost, on the word of the keepers that this node hears from.',
        paged(query, 'page', rows, (shown) => table(['Shard', 'Margin', 'Blocks sealed', 'Segments', 'Size'], shown.map((row) => [
          shardChip(row.shard, shards), margin(row, archive), `${number(row.sealed)} of ${number(row.height)}`, number(row.segments), size(row.bytes),
        ])))),
      card('This node’s part', part(total((row) => row.slots), total((row) => row.spare)),
        paged(query, 'page', rows, (shown) => table(['Shard', 'Slots', 'Pieces missing', 'Pieces to hand over'], shown.map((row) => [
          shardChip(row.shard, shards), `${number(row.slots)} of ${pieces}`, number(row.missing), number(row.spare),
        ])))),
    ];
  }, { every: REFRESH_MS });
  return { title: 'Archive', content };
}

/**
 * @param {ArchiveShard} row
 * @param {Archive} archive
 */
function margin({ shard, margin: spare, segments }, { pieces, needed }) {
  if (spare === null) return segments > 0 ? 'Not known yet' : 'Nothing sealed yet';
  return html('span', { class: 'margin' },
    html('span', { class: 'meter' }, html('i', { class: 'shard', '--part': Math.max(0, spare) / (pieces - needed), ...hue(shard) })),
    number(spare), spare < THIN_MARGIN && badge(spare < 0 ? 'out of reach' : 'thin', 'bad'));
}

/** @type {(slots: number, spare: number) => string} */
function part(slots, spare) {
  if (slots > 0) return 'Slots are drawn by stake. The node keeps its slots’ piece of every segment.';
  return spare > 0 ? 'It has no slot any more. Keep it running until it has handed its pieces over.' : 'It has no slot, and nothing to hand over.';
}
