import { applyOperator } from '../methods/operators.js';
import { taking } from '../methods/signature.js';
import { isLower, isUpper } from '../methods/text.js';
import type { Filter } from '../options.js';
import { COMPARISONS, type ComparisonOperator, equals } from '../values/comparison.js';
import { chargeFor } from '../values/cost.js';
import { Markup, plain } from '../values/markup.js';
import { str } from '../values/printing.js';
import { isMapping, iterableOf } from '../values/protocols.js';
import { Undefined } from '../values/undefined.js';
import { anyNumber, TemplateObject, typeName, type Value } from '../values/value.js';

const plainly = (test: (value: Value) => boolean): Filter => taking([], test);

const comparing = (operator: ComparisonOperator): Filter =>
  taking(['other'], (value, [other], { budget }) => COMPARISONS[operator](value, chargeFor(other, budget)));

function isSequence(value: Value): boolean {
  if (typeof plain(value) === 'string' || Array.isArray(value) || value instanceof Undefined) return true;
  return value instanceof TemplateObject && (value.isMapping() || value.sequence() !== undefined);
}

export const TESTS: Readonly<Record<string, Filter>> = {
  boolean: plainly((value) => typeof value === 'boolean'),
  callable: plainly((value) => value instanceof TemplateObject && value.call !== undefined),
  defined: plainly((value) => !(value instanceof Undefined)),
  divisibleby: taking(['num'], (value, [divisor]) => equals(applyOperator('%', value, divisor), 0n)),
  escaped: plainly((value) => value instanceof Markup),
  even: plainly((value) => equals(applyOperator('%', value, 2n), 0n)),
  false: plainly((value) => value === false),
  float: plainly((value) => typeof value === 'number'),
  in: taking(['seq'], (value, [items], { budget }) => COMPARISONS.in(value, chargeFor(items, budget))),
  integer: plainly((value) => typeof value === 'bigint'),
  iterable: plainly((value) => iterableOf(value) !== undefined),
  lower: plainly((value) => isLower(str(value))),
  mapping: plainly(isMapping),
  none: plainly((value) => value === null),
  number: plainly((value) => anyNumber(value) !== undefined),
  odd: plainly((value) => equals(applyOperator('%', value, 2n), 1n)),
  sameas: taking(
    ['other'],
    (value, [other]) => value === other || (typeName(value) === 'macro' && equals(value, other)),
  ),
  sequence: plainly(isSequence),
  string: plainly((value) => typeof plain(value) === 'string'),
  true: plainly((value) => value === true),
  undefined: plainly((value) => value instanceof Undefined),
  upper: plainly((value) => isUpper(str(value))),
  '==': comparing('=='),
  eq: comparing('=='),
  equalto: comparing('=='),
  '!=': comparing('!='),
  ne: comparing('!='),
  '<': comparing('<'),
  lt: comparing('<'),
  lessthan: comparing('<'),
  '<=': comparing('<='),
  le: comparing('<='),
  '>': comparing('>'),
  gt: comparing('>'),
  greaterthan: comparing('>'),
  '>=': comparing('>='),
  ge: comparing('>='),
};
