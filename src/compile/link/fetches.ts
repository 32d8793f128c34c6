import { createHash } from 'node:crypto';
import { fail, type MappedText } from '../../diagnostics/index.js';
import { type Fetch, locateText, STATE_SCHEMA } from '../../project/index.js';
import type { Literal, QueryReads, Relation, TableFunctionCall } from '../../sql/index.js';
import type { CompileEnvironment } from '../environment.js';

const TABLE_PREFIX = 'fetch_';
const LONGEST_NAME_PART = 24;

/** The calls of source functions among a text's table functions. */
export function sourceCalls(
  { tableFunctions }: QueryReads,
  { sourceFunctions }: CompileEnvironment,
): TableFunctionCall[] {
  return tableFunctions.filter(({ name, parts }) => parts.length === 1 && sourceFunctions.has(name));
}

export function isFetchTable({ schema, name }: Relation): boolean {
  return schema === STATE_SCHEMA && name.startsWith(TABLE_PREFIX);
}

/** What a call fetches. Calls with equal arguments get equal ids, and so share one fetch and one table. */
export function fetchOf(call: TableFunctionCall, text: MappedText, { target }: CompileEnvironment): Fetch {
  const positional: Literal[] = [];
  const named = new Map<string, Literal>();
  let parameter: Fetch['parameter'];
  for (const { name, value, start, end } of call.arguments) {
    const span = text.spanOf(start, end);
    if (value === undefined) {
      const hint = "for values from a table, use paramquery=('$X', 'select …')";
      fail(`the arguments of ${call.name}() must be literals`, { span, hint });
    }
    if (name !== undefined && named.has(name)) fail(`${call.name}() is given "${name}" twice`, { span });
    if (name === undefined) positional.push(value);
    else named.set(name, value);
    if (name !== 'paramquery') continue;
    const [placeholder, query, extra]: readonly unknown[] = Array.isArray(value) ? value : [];
    if (typeof placeholder !== 'string' || typeof query !== 'string' || extra !== undefined) {
      fail("paramquery is a placeholder and a query: paramquery=('$X', 'select …')", { span });
    }
    parameter = { placeholder, query: locateText(query, span) };
  }
  const span = text.spanOf(call.start, call.end);
  if (parameter && named.has('paramlist')) fail('give paramlist or paramquery, not both', { span });

  const identity = [target.schema, call.name, positional, [...named].sort(([a], [b]) => (a < b ? -1 : 1))];
  const json = JSON.stringify(identity, (_key, value: unknown) => (typeof value === 'bigint' ? `${value}n` : value));
  const hash = createHash('sha256').update(json).digest('hex').slice(0, 20);
  const name = `${TABLE_PREFIX}${call.name.replace(/\W/g, '_').slice(0, LONGEST_NAME_PART)}_${hash}`;
  named.delete('paramquery');
  return {
    id: `fetch:${call.name}_${hash}`,
    relation: { schema: STATE_SCHEMA, name },
    call: { name: call.name, positional, named: Object.fromEntries(named), span },
    parameter,
  };
}
