import { error } from '../../../diagnostics/index.js';
import { identifierSql, type Range, STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';

const METHODS = ['range', 'list', 'hash'] as const;
const PERIODS = ['hour', 'day', 'month', 'year'] as const;
const KEYS = ['type', 'method', 'columns', 'column', 'field', 'granularity', 'partitions', 'data_type'];
const SHAPES = "write 'range (column)', 'list (column)', 'hash (column)', 'months(column)' or 'bucket(8, column)'";

/** What a model's `partition_by` asks for. */
export interface Partitioning {
  readonly method: (typeof METHODS)[number];
  /** As SQL, without its parentheses. */
  readonly key: string;
  /** Of a range: each of these that has rows gets a partition. */
  readonly period?: (typeof PERIODS)[number];
  /** Of a hash: how many partitions. */
  readonly count?: number;
}

/** Takes PostgreSQL's own clause, the columns and transforms of the Spark target, and a mapping as dbt's adapters have. */
export function partitioningOf(setting: unknown): Partitioning | undefined {
  if (setting === undefined) return undefined;
  if (typeof setting === 'object' && setting !== null && !Array.isArray(setting))
    return fromMapping(new Map(Object.entries(setting)));
  const text = listed(setting);
  return text === '' ? undefined : fromText(text);
}

export function notPartitionable(): DatabaseError {
  return refusal('needs a model that is a query', 'write PARTITION BY in the CREATE TABLE statement instead');
}

function fromText(text: string): Partitioning {
  const tokens = new Tokens(text, STANDARD_QUOTING);
  const items = tokens.split(tokens.all);
  const isColumn = ({ from, to }: Range) => to === from + 1 && tokens.isWordOrQuoted(from);
  if (items.every(isColumn)) return { method: items.length === 1 ? 'list' : 'range', key: keyOf(tokens, tokens.all) };
  if (tokens.key(1) === '(' && tokens.partner(1) === tokens.length - 1 && tokens.length > 3) {
    const inside = tokens.inside(1);
    const method = METHODS.find((name) => name === tokens.key(0));
    if (method) return { method, key: keyOf(tokens, inside) };
    const period = PERIODS.find((name) => [name, `${name}s`].includes(tokens.key(0)));
    if (period && isColumn(inside)) return { method: 'range', key: keyOf(tokens, inside), period };
    if (tokens.key(0) === 'bucket' && tokens.key(3) === ',') {
      return {
        method: 'hash',
        key: keyOf(tokens, { from: 4, to: inside.to }),
        count: countOf(Number(tokens.written(2))),
      };
    }
  }
  throw refusal(`cannot be "${text}" on PostgreSQL`);
}

function fromMapping(given: ReadonlyMap<string, unknown>): Partitioning {
  const unknown = [...given.keys()].find((key) => !KEYS.includes(key));
  if (unknown)
    throw refusal(`has the key "${unknown}", which PostgreSQL cannot follow`, `its keys are ${KEYS.join(', ')}`);
  const tokens = new Tokens(
    listed(given.get('columns') ?? given.get('column') ?? given.get('field') ?? []),
    STANDARD_QUOTING,
  );
  if (tokens.length === 0 || tokens.unpaired !== undefined) throw refusal('needs its columns');
  const word = (value: unknown) => (value === undefined ? undefined : String(value).toLowerCase());
  const named = word(given.get('type') ?? given.get('method')) ?? (given.has('partitions') ? 'hash' : 'range');
  const method = METHODS.find((name) => name === named);
  if (!method) throw refusal(`has the type "${named}"`, `the types are ${METHODS.join(', ')}`);
  const isTime = ['date', 'datetime', 'timestamp'].includes(word(given.get('data_type')) ?? '');
  const granularity = word(given.get('granularity')) ?? (isTime && method === 'range' ? 'day' : undefined);
  const period = PERIODS.find((name) => name === granularity);
  if (granularity && (!period || method !== 'range' || tokens.length > 1)) {
    throw refusal(
      `cannot have the granularity "${granularity}"`,
      `a range of one column can have ${PERIODS.join(', ')}`,
    );
  }
  if (given.has('partitions') && method !== 'hash') {
    throw refusal(
      'takes partitions only for a hash',
      'add other partitions with CREATE TABLE … PARTITION OF in a post_hook',
    );
  }
  const count = given.has('partitions') ? countOf(given.get('partitions')) : undefined;
  return { method, key: keyOf(tokens, tokens.all), period, count };
}

/** A column may be called what is a keyword in SQL. */
function keyOf(tokens: Tokens, range: Range): string {
  const item = (one: Range) =>
    one.to === one.from + 1 && tokens.isWordOrQuoted(one.from)
      ? identifierSql(tokens.identifier(one.from))
      : tokens.slice(one).text;
  return tokens.split(range).map(item).join(', ');
}

function listed(value: unknown): string {
  const items: unknown[] = [value].flat();
  if (items.every((item) => typeof item === 'string')) return items.join(', ').trim();
  throw refusal('must name its columns as text');
}

function countOf(value: unknown): number {
  if (typeof value === 'number' && Number.isInteger(value) && value > 0) return value;
  throw refusal('needs a whole number of partitions above 0');
}

function refusal(problem: string, hint = SHAPES): DatabaseError {
  return new DatabaseError(error(`partition_by ${problem}`, { hint }));
}
