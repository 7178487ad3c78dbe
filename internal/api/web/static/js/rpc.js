// The only way in which the explorer learns anything: JSON-RPC to the node that served it.
/** @import {Results} from './shapes.js' */

const TIMEOUT_MS = 35_000; // the node gives up on a call sooner, and says why

/** The node did not answer, as opposed to answering with an error. */
export class Unreachable extends Error {}

/** @typedef {{id: number, result?: any, error?: {message: string}}} Reply */

/**
 * @template {keyof Results} M
 * @param {M} method
 * @param {...unknown} params
 * @returns {Promise<Results[M]>}
 */
export async function call(method, ...params) {
  const [result] = await callEach(method, [params]);
  return result;
}

/**
 * Calls a method once for each list of parameters, in one request.
 * @template {keyof Results} M
 * @param {M} method
 * @param {unknown[][]} calls
 * @returns {Promise<Results[M][]>}
 */
export async function callEach(method, calls, timeout = TIMEOUT_MS) {
  if (calls.length === 0) return [];
  const replies = await post(calls.map((params, id) => ({ jsonrpc: '2.0', id, method, params })), timeout);
  return replies.sort((a, b) => a.id - b.id).map(({ result, error }) => {
    if (error) throw new Error(error.message);
    return result;
  });
}

/**
 * @param {object[]} batch
 * @param {number} timeout
 * @returns {Promise<Reply[]>}
 */
async function post(batch, timeout) {
  try {
    const response = await fetch('/', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(batch),
      signal: AbortSignal.timeout(timeout),
    });
    return [await response.json()].flat(); // a whole batch may be refused with one error
  } catch (cause) {
    throw new Unreachable('the node is not answering', { cause });
  }
}
