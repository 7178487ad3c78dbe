// Where the picture's lanes and columns lie, for a number of shards and a width.

const NARROW = 560; // px
const BAND_TITLE = 30;
const PADDING = 10;
const LANES_HEIGHT = 380; // that the creation shards share
const [MIN_LANE, MAX_LANE] = [4, 54];
const LOWER_LANE = 52;
const BAND_GAP = 8;

/** @typedef {ReturnType<typeof geometry>} Geometry */

/**
 * @param {number} shards
 * @param {number} width
 */
export function geometry(shards, width) {
  const narrow = width < NARROW;
  const beacon = shards - 1; // as relays number it
  const lane = Math.max(MIN_LANE, Math.min(MAX_LANE, Math.floor(LANES_HEIGHT / beacon)));
  const top = Math.max(BAND_TITLE, BAND_TITLE + PADDING - lane / 2); // a thin lane's name is taller than it
  const upperEnd = top + lane * beacon + PADDING;
  const lowerStart = upperEnd + BAND_GAP;
  const combiningY = lowerStart + PADDING + LOWER_LANE / 2;
  const beaconY = combiningY + LOWER_LANE;
  const labels = narrow ? 84 : 150;
  const pitch = narrow ? 66 : 92;
  return {
    width, narrow, beacon, lane, upperEnd, lowerStart, combiningY, beaconY, labels, pitch,
    height: beaconY + LOWER_LANE / 2 + BAND_TITLE,
    roomy: lane >= 24, // for a number on each block
    blockWidth: narrow ? 34 : 42,
    blockHeight: Math.min(28, Math.ceil(lane * 0.66)),
    headX: width - pitch * 0.85,
    columns: Math.max(1, Math.round((width - labels) / pitch + 0.25)),
    /** @param {number} shard */
    y: (shard) => (shard === beacon ? beaconY : top + lane * (shard + 0.5)),
  };
}
