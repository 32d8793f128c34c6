import { fail } from '../../../diagnostics/index.js';
import { isMapping } from '../../../project/index.js';

type JsonObject = Readonly<Record<string, unknown>>;

const MAX_SCALE = 18;

export function objectIn(value: unknown, what: string): JsonObject {
  return isMapping(value) ? value : fail(`the response is not as expected: ${what} is missing or not an object`);
}

export function objectsIn(value: unknown, what: string): readonly JsonObject[] {
  if (Array.isArray(value) && value.every(isMapping)) return value;
  return fail(`the response is not as expected: ${what} is missing or not a list of objects`);
}

/** A type that holds these numbers exactly where one can, and is never an integer's, whose division truncates. */
export function numberType(values: Iterable<unknown>): string {
  let scale = 0;
  for (const value of values) {
    const [, fraction = '', exponent = 0] = /(?:\.(\d+))?(?:e([-+]?\d+))?$/i.exec(String(value ?? '')) ?? [];
    scale = Math.max(scale, fraction.length - Number(exponent));
  }
  return scale > MAX_SCALE ? 'double' : `decimal(38,${scale})`;
}
