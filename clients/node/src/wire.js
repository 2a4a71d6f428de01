// Arguments and replies, for either protocol.

/** @typedef {string | number | Buffer} Value */

/** No command blocks for longer, so that a socket's timeout can tell that a server is gone. */
export const LONGEST_BLOCK_MS = 5000;

/**
 * A map's reply, which may have come as a flat list.
 * @param {any} reply
 * @returns {Record<string, any>}
 */
export function record(reply) {
  if (!Array.isArray(reply)) return reply ?? {};
  return Object.fromEntries(reply.flatMap((name, i) => (i % 2 ? [] : [[name, reply[i + 1]]])));
}

/**
 * @param {string} keyword
 * @param {Value | undefined} value
 * @returns {Value[]}
 */
export function option(keyword, value) {
  return value === undefined ? [] : [keyword, value];
}

/**
 * @param {string} keyword
 * @param {number | undefined} milliseconds
 */
export function timeOption(keyword, milliseconds) {
  return option(keyword, milliseconds && Math.ceil(milliseconds));
}

/**
 * ioredis would send `undefined` as empty text, and an array as several arguments.
 * @param {string} field
 * @param {unknown} value
 * @returns {Value}
 */
export function checked(field, value) {
  if (typeof value === "string" || typeof value === "number" || Buffer.isBuffer(value))
    return value;
  throw new TypeError(`${field} must be a string, a number or a Buffer`);
}

/**
 * @param {Record<string, Value>} fields
 * @returns {Value[]}
 */
export function fieldWords(fields) {
  const pairs = Object.entries(fields).map(([field, value]) => [field, checked(field, value)]);
  return ["FIELDS", pairs.length, ...pairs.flat()];
}

/** @param {{delay?: number, at?: Date}} options */
export function scheduleWords({ delay, at }) {
  return [...timeOption("DELAY", delay), ...option("AT", at?.getTime())];
}
