// Numbers, times and bytes as people read them.

const DECIMALS = 18;
const numbers = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const clocks = new Intl.DateTimeFormat('sv', { dateStyle: 'short', timeStyle: 'medium' }); // Swedish is ISO 8601

/** @param {number | bigint} n */
export const number = (n) => numbers.format(n);

/** @type {(n: number, noun: string) => string} */
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;

/** @param {string} time */
export const clock = (time) => clocks.format(new Date(time));

/** @param {string} hex */
export const abridged = (hex) => `${hex.slice(0, 8)}…${hex.slice(-4)}`;

/** @param {number} ms */
export const duration = (ms) => (ms < 1000 ? `${Math.round(ms)} ms` : `${number(ms / 1000)} s`);

/**
 * Writes wei as coins, with every digit.
 * @param {string} wei
 */
export function coins(wei) {
  const digits = wei.padStart(DECIMALS + 1, '0');
  const fraction = digits.slice(-DECIMALS).replace(/0+$/, '');
  return number(BigInt(digits.slice(0, -DECIMALS))) + (fraction && `.${fraction}`);
}

/**
 * Reads coins as wei, or returns undefined.
 * @param {string} text
 */
export function parseCoins(text) {
  const [, whole, fraction = ''] = /^(\d{0,40})(?:\.(\d{0,18}))?$/.exec(text.trim()) ?? [];
  return whole || fraction ? BigInt(whole + fraction.padEnd(DECIMALS, '0')) : undefined;
}

/** @param {number} bytes */
export function size(bytes) {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${number(bytes / 1000 ** power)} ${units[power]}`;
}

/**
 * Shows the characters that could hide or reorder the text around them.
 * @param {string} text
 */
export const printable = (text) => text.replace(/(?![\n\t])[\p{Cc}\p{Bidi_Control}]/gu, '\uFFFD');

/**
 * Returns a memo as text if it is UTF-8, and otherwise as it came.
 * @param {string} hex
 */
export function memo(hex) {
  try {
    return printable(new TextDecoder('utf-8', { fatal: true }).decode(fromHex(hex)));
  } catch {
    return hex;
  }
}

/** @param {string} hex with its 0x */
export const fromHex = (hex) => Uint8Array.from(hex.slice(2).match(/../g) ?? [], (pair) => parseInt(pair, 16));

/** @param {Uint8Array} bytes */
export const toHex = (bytes) => `0x${Array.from(bytes, (b) => b.toString(16).padStart(2, '0')).join('')}`;
