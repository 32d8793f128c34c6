import { fail } from '../../diagnostics/index.js';
import { type Queryable, quoteName } from '../../sql/index.js';
import { type Column, DatabaseError, unlessRefused } from '../../targets/index.js';
import { cellText } from '../tests/sample.js';
import { tableOf } from './columns.js';
import { type Declared, sameKindOfType } from './contract.js';
import {
  alwaysHolds,
  decimalType,
  digitsOf,
  familyOf,
  MOST_DIGITS,
  survives,
  type Type,
  textType,
} from './conversion.js';
import type { NodeBuild } from './node-build.js';

type Model = Pick<NodeBuild, 'workspace' | 'node'> & { readonly draft: Queryable };

/** The values of an expression over the rows of a table. */
export interface Values extends Type {
  readonly sql: string;
  readonly from: string;
}

const LONGEST_SHOWN = 80;
const CAST_FAILED = Symbol('a cast failed');

export function valuesOf({ name, type, category }: Column, from: string): Values {
  return { type, category, sql: quoteName(name), from };
}

/**
 * The stored column with the type that it needs: its own if that holds the new values, and else one that holds them and
 * the old ones exactly. Fails with a value if there is none.
 */
export async function fittedColumn(model: Model, column: Column, fresh: Values, declared?: Declared): Promise<Column> {
  const stored = valuesOf(column, tableOf(model));
  const refused = new Set<string>();
  for await (const type of candidates(model, stored, fresh, declared)) {
    if (refused.has(type.type) || (declared && !sameKindOfType(type, declared))) continue;
    if ((await holds(model, type, fresh)) && (await holds(model, type, stored)))
      return { ...column, type: type.type, category: type.category };
    refused.add(type.type);
  }
  const detail: string[] = [];
  for (const type of declared?.exactly ? [declared] : [stored, fresh]) {
    const values = (await holds(model, type, fresh)) ? stored : fresh;
    const value = await misfit(model, type, values);
    if (value !== undefined)
      detail.push(`${type.type} cannot hold the ${values === fresh ? 'new' : 'stored'} value ${value}`);
  }
  const { node } = model;
  const subject = declared ? `the declared type ${declared.type} does not hold` : 'no type holds';
  const refresh = node.materialization.hasIncrement ? ', or rebuild the table with --full-refresh' : '';
  return fail(
    `${subject} both the stored values (${column.type}) and the new values (${fresh.type}) of the column "${column.name}" of "${node.name}"`,
    { span: node.span, detail, hint: `cast the column in the query${refresh}` },
    'failed',
  );
}

/** The types worth trying, best first. Text is one only if a side is text, since it sorts and adds up differently. */
async function* candidates(model: Model, stored: Values, fresh: Values, declared?: Declared): AsyncIterable<Type> {
  if (declared?.exactly) return yield declared;
  const { dialect } = model.workspace.target;
  const described = async (query: string) => (await model.draft.describe(query).catch(unlessRefused)) ?? [];
  const named = (type: string) => described(`SELECT CAST(NULL AS ${type}) AS v`);
  const isAlike = familyOf(stored) === familyOf(fresh);
  // A column without a value got its type by chance.
  const isByChance = !isAlike && !(await hasValue(model, stored)) && (await hasValue(model, fresh));
  if (isByChance && model.node.rules.retypesEmptyColumns) yield fresh;
  yield stored;
  if (isByChance) yield fresh;
  if (alwaysHolds(fresh, stored)) yield fresh;
  if (stored.category === 'text' || fresh.category === 'text') yield* await named(textType(dialect).type);
  const [a, b] = [digitsOf(stored), digitsOf(fresh)];
  if (a && b && (stored.category === 'decimal' || fresh.category === 'decimal')) {
    const [whole, scale] = [Math.max(a.whole, b.whole), Math.max(a.scale, b.scale)];
    if (whole + scale <= MOST_DIGITS) yield* await named(decimalType(whole + scale, scale).type);
  }
  if (isAlike) {
    const common = await described(
      `SELECT CAST(NULL AS ${stored.type}) AS v UNION ALL SELECT CAST(NULL AS ${fresh.type})`,
    );
    yield* common.filter((type) => familyOf(type) === familyOf(stored));
  }
  yield fresh;
  if (!isAlike || familyOf(stored) !== 'number') return;
  if (dialect.casts.anyNumber) return yield* await named(dialect.casts.anyNumber);
  for (let scale = 0; scale < MOST_DIGITS; scale++) yield* await named(decimalType(MOST_DIGITS, scale).type);
  yield* await named(dialect.typeName({ kind: 'double' }));
}

async function holds(model: Model, type: Type, values: Values): Promise<boolean> {
  return alwaysHolds(type, values) || (await firstChanged(model, type, values)) === undefined;
}

/** A value that `type` would change. Where a cast fails on it, it is found by halving. */
async function misfit(model: Model, type: Type, values: Values): Promise<string | undefined> {
  let found = await firstChanged(model, type, values);
  if (typeof found !== 'symbol') return found;
  const [[count] = []] = (await model.draft.query(`SELECT count(*) FROM ${values.from}`)).rows;
  const part = (offset: number, length: number) => ({
    ...values,
    sql: 'v',
    from: `(SELECT ${values.sql} AS v FROM ${values.from} LIMIT ${length} OFFSET ${offset}) slsb_part`,
  });
  let [start, end] = [0, Number(count)];
  while (end - start > 1) {
    const middle = Math.ceil((start + end) / 2);
    found = await firstChanged(model, type, part(start, middle - start));
    if (typeof found === 'string') return found;
    [start, end] = found === CAST_FAILED ? [start, middle] : [middle, end];
  }
  return firstOf(model, part(start, 1));
}

async function firstChanged(model: Model, type: Type, values: Values) {
  const { draft, workspace } = model;
  const { dialect } = workspace.target;
  const { lenient, isBadValue } = dialect.casts;
  const isLocal =
    model.node.rules.storesLocalTimes && values.category === 'timestamptz' && values.from !== tableOf(model);
  // `survives` lets no time with a zone through a type without one, since it comes back only in this session.
  const from: Type = isLocal ? { ...values, category: 'timestamp' } : values;
  const changes = `NOT (${survives(dialect, values.sql, from, type, lenient)})`;
  const canCast = await draft.describe(`SELECT 1 FROM ${values.from} WHERE ${changes}`).catch(unlessRefused);
  if (!canCast) return firstOf(model, values);
  if (lenient) return firstOf(model, values, changes);
  await draft.query('SAVEPOINT slsb_values');
  const found = await firstOf(model, values, changes).catch(async (thrown: unknown) => {
    if (!(thrown instanceof DatabaseError) || !isBadValue?.(thrown)) throw thrown;
    await draft.query('ROLLBACK TO slsb_values');
    return CAST_FAILED;
  });
  await draft.query('RELEASE slsb_values');
  return found;
}

async function hasValue(model: Model, values: Values): Promise<boolean> {
  return (await firstOf(model, values)) !== undefined;
}

async function firstOf({ draft, workspace }: Model, { sql, from }: Values, condition = 'true') {
  const shown = `CAST(${sql} AS ${textType(workspace.target.dialect).type})`;
  const query = `SELECT ${shown} FROM ${from} WHERE ${condition} AND ${shown} IS NOT NULL LIMIT 1`;
  const [[cell] = []] = (await draft.query(query)).rows;
  if (cell === undefined) return undefined;
  const text = cellText(cell);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}
