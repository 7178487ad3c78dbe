// Keccak-256 as Ethereum uses it: the sponge of FIPS 202, with the original padding.

const RATE = 136; // bytes
const ROUNDS = 24;

/** @type {(lane: bigint, by: number) => bigint} */
const rotate = (lane, by) => BigInt.asUintN(64, lane << BigInt(by) | lane >> BigInt(64 - by));

/** @param {Uint8Array} message */
export function keccak256(message) {
  const padded = new Uint8Array((Math.floor(message.length / RATE) + 1) * RATE);
  padded.set(message);
  padded[message.length] ^= 0x01;
  padded[padded.length - 1] ^= 0x80;

  const input = new DataView(padded.buffer);
  const state = new BigUint64Array(25); // lane (x, y) is at x + 5y
  for (let block = 0; block < padded.length; block += RATE) {
    for (let i = 0; i < RATE / 8; i++) state[i] ^= input.getBigUint64(block + 8 * i, true);
    permute(state);
  }
  const digest = new DataView(new ArrayBuffer(32));
  for (let i = 0; i < 4; i++) digest.setBigUint64(8 * i, state[i], true);
  return new Uint8Array(digest.buffer);
}

/** @param {BigUint64Array} a */
function permute(a) {
  for (let round = 0, register = 1; round < ROUNDS; round++) {
    // θ
    const parity = [0, 1, 2, 3, 4].map((x) => a[x] ^ a[x + 5] ^ a[x + 10] ^ a[x + 15] ^ a[x + 20]);
    for (let i = 0; i < 25; i++) a[i] ^= parity[(i + 4) % 5] ^ rotate(parity[(i + 1) % 5], 1);
    // ρ and π, along the one cycle that visits every lane but the first
    const b = a.slice();
    for (let t = 0, x = 1, y = 0; t < 24; t++) {
      const moved = rotate(a[x + 5 * y], (t + 1) * (t + 2) / 2 % 64);
      [x, y] = [y, (2 * x + 3 * y) % 5];
      b[x + 5 * y] = moved;
    }
    // χ
    for (let i = 0; i < 25; i++) {
      const row = i - i % 5;
      a[i] = b[i] ^ ~b[row + (i + 1) % 5] & b[row + (i + 2) % 5];
    }
    // ι, whose constants come from a shift register
    for (let j = 0; j < 7; j++) {
      if (register & 1) a[0] ^= 1n << BigInt(2 ** j - 1);
      register = register << 1 ^ (register & 0x80 ? 0x171 : 0);
    }
  }
}
