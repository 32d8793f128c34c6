import { MappedText, mapped } from '../../diagnostics/index.js';

/** An expression on its way through the steps. */
export interface Value {
  readonly sql: MappedText;
  readonly distinct?: boolean;
  /** A comparison, which needs parentheses beside an operator. */
  readonly predicate?: boolean;
  readonly alias?: MappedText;
}

export interface StepRule {
  /** How many arguments it takes in parentheses. Undefined if it has no parentheses. */
  readonly takes?: { readonly least: number; readonly most: number; readonly example: string };
  /** Whether `a/step` could also be a division in plain SQL. */
  readonly divides: boolean;
  /** Whether the argument is written once for each of the step's own. */
  readonly repeats?: boolean;
  apply(value: Value, args: readonly MappedText[]): Value;
}

const MANY = Number.POSITIVE_INFINITY;
const list = (args: readonly MappedText[]) => MappedText.join(args, ', ');

export function operand({ sql, predicate }: Value): MappedText {
  return predicate ? mapped`(${sql})` : sql;
}

function aggregate(name: string): StepRule {
  return {
    divides: true,
    apply: ({ sql, distinct, alias }) => ({ sql: mapped`${name}(${distinct ? 'DISTINCT ' : ''}${sql})`, alias }),
  };
}

function comparison(operator: string, most: number, example: string, right = list): StepRule {
  return {
    takes: { least: most === MANY ? 1 : most, most, example },
    divides: operator !== 'IN',
    apply: (value, args) => ({ ...value, sql: mapped`${operand(value)} ${operator} ${right(args)}`, predicate: true }),
  };
}

function patterns(operator: string, joiner: string, example: string): StepRule {
  return {
    takes: { least: 1, most: MANY, example },
    divides: true,
    repeats: true,
    apply: (value, args) => {
      const tests = args.map((pattern) => mapped`${operand(value)} ${operator} ${pattern}`);
      return { ...value, sql: mapped`(${MappedText.join(tests, ` ${joiner} `)})`, predicate: false };
    },
  };
}

function call(example: string, divides: boolean, write: (sql: MappedText, arg: MappedText) => MappedText): StepRule {
  return {
    takes: { least: 1, most: 1, example },
    divides,
    apply: (value, args) => ({ ...value, sql: write(value.sql, list(args)), predicate: false }),
  };
}

export const STEPS: ReadonlyMap<string, StepRule> = new Map<string, StepRule>([
  ['c', aggregate('count')],
  ['s', aggregate('sum')],
  ['a', aggregate('avg')],
  ['min', aggregate('min')],
  ['max', aggregate('max')],
  ['d', { divides: true, apply: (value) => ({ ...value, distinct: true }) }],
  ['left', call('name/left(3)', true, (sql, length) => mapped`substr(${sql}, 1, ${length})`)],
  ['cast', call('id/cast(bigint)', false, (sql, type) => mapped`CAST(${sql} AS ${type})`)],
  [
    'as',
    {
      takes: { least: 1, most: 1, example: 'id/c+as(orders)' },
      divides: false,
      apply: (value, args) => ({ ...value, alias: list(args) }),
    },
  ],
  ['in', comparison('IN', MANY, 'id/in(1, 2)', (args) => mapped`(${list(args)})`)],
  ['nin', comparison('NOT IN', MANY, 'id/nin(1, 2)', (args) => mapped`(${list(args)})`)],
  ['lk', comparison('LIKE', 1, "name/lk('A%')")],
  ['nlk', comparison('NOT LIKE', 1, "name/nlk('A%')")],
  ['bt', comparison('BETWEEN', 2, 'amount/bt(1, 10)', (args) => MappedText.join(args, ' AND '))],
  ['lk_any', patterns('LIKE', 'OR', "name/lk_any('A%', 'B%')")],
  ['nlk_any', patterns('NOT LIKE', 'OR', "name/nlk_any('A%', 'B%')")],
  ['nlk_all', patterns('NOT LIKE', 'AND', "name/nlk_all('A%', 'B%')")],
]);
