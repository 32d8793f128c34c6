import { isMapping } from '../../../project/index.js';
import { isScalar, type Values } from '../values.js';
import type { Filling } from './missing-values.js';
import type { Pivot } from './pivot.js';

/** What is done to the united rows, in this order. */
export interface Shaping {
  readonly pivot: Pivot | undefined;
  readonly fillna: Filling | undefined;
  readonly dropna: boolean | readonly string[];
}

export const SHAPING_KEYS: readonly string[] = ['pivot', 'fillna', 'dropna'];

export function readShaping(options: Values): Shaping {
  return {
    pivot: options.read('pivot', "three column names: ('index', 'columns', 'values')", (value) => {
      const [first, columns, values, ...rest]: unknown[] = Array.isArray(value) ? value : [];
      const index = namesIn(first);
      const isComplete = index && typeof columns === 'string' && typeof values === 'string' && rest.length === 0;
      return isComplete ? { index, columns, values } : undefined;
    }),
    fillna: options.read('fillna', "a value, or values by column, such as {'price': 0}", (value) =>
      isFilling(value) ? value : undefined,
    ),
    dropna:
      options.read('dropna', 'true, false or a list of column names', (value) =>
        typeof value === 'boolean' ? value : namesIn(value),
      ) ?? false,
  };
}

function namesIn(value: unknown): string[] | undefined {
  const names: unknown[] = Array.isArray(value) ? value : [value];
  return names.length > 0 && names.every((name) => typeof name === 'string') ? names : undefined;
}

function isFilling(value: unknown): value is Filling {
  return isScalar(value) || (isMapping(value) && Object.values(value).every(isScalar));
}
