import type { NodeCode } from '../../compile/index.js';
import { type BuildNode, hasRelation } from '../../project/index.js';
import { withoutStar } from '../../sql/index.js';
import type { Binding, Contents, Probe } from '../../targets/contents.js';
import { digest } from '../digest.js';
import type { Freshness } from '../plan/freshness.js';
import { Mentions } from '../plan/mentions.js';
import { judgingQuery } from '../tests/data-test.js';
import type { Reader, Site } from './site.js';

/** Columns that tell where and when a row was stored, and that no digest covers. */
const HIDDEN_COLUMNS = ['rowid', 'ctid', 'xmin', 'xmax', 'cmin', 'cmax', 'tableoid'];

export interface Coded {
  readonly reader: Reader;
  readonly branches: readonly NodeCode[];
}

/** With `onlyShape`, the names and types of its columns count, and its rows do not. */
type Asked = Probe & { readonly onlyShape?: boolean };

/** A reader's own table is left out. */
export type Bound = Pick<Binding, 'meaning' | 'tables'>;

/**
 * Asks the database what each reader reads. Where that is more than one query, or the query cannot be bound, it counts
 * as reading all of every table that it names, in order.
 */
export async function bindReaders(
  site: Site,
  contents: Contents,
  all: readonly Coded[],
  versions: Freshness,
): Promise<(Bound | undefined)[]> {
  const bind = async (some: readonly Coded[], asQuery: boolean) => {
    const probes = some.map((coded) => probesOf(site, coded, asQuery));
    const bindings = await contents.bind(probes.flat());
    return new Map(some.map((coded, at) => [coded, merged(site, coded, probes[at] ?? [], bindings, asQuery)]));
  };
  const bindable = all.filter(({ reader, branches }) => !site.isInScript(reader) && !branches.some(changesSession));
  const asQueries = await bind(
    bindable.filter(({ branches }) => branches.every(isOneQuery)),
    true,
  );
  const asNames = await bind(
    bindable.filter((coded) => !asQueries.get(coded) && !readsHiddenColumns(site, coded)),
    false,
  );
  return all.map((coded) => {
    const bound = asQueries.get(coded) ?? asNames.get(coded);
    return bound && { ...bound, meaning: digest([bound.meaning, versions.beneathOf(coded.reader)]) };
  });
}

const changesSession = (code: NodeCode) => code.changesSession;
const isOneQuery = (code: NodeCode) => code.readsInOneQuery;

function probesOf(site: Site, { reader, branches }: Coded, asQuery: boolean): Asked[] {
  const { dialect } = site.workspace.target;
  const inputs = site.inputsOf([reader], (node) => !hasRelation(node));
  const named = new Set(branches.flatMap(({ reads }) => reads.relations.map((relation) => site.nodeAt(relation))));
  const nameOf = ({ relation }: BuildNode) => dialect.relationName(relation);
  const all = new Set([
    ...inputs.map(nameOf),
    ...branches.flatMap(({ outsideTables }) => outsideTables.map(({ sql }) => sql)),
  ]);
  // An input that the SQL does not name may still be read, in a way that the binder does not see.
  const unnamed = inputs.filter((input) => !named.has(input) && !input.fetch).map(nameOf);
  const whole = !asQuery || appends(reader) ? all : new Set(unnamed);
  // A guard may refuse a query for a column that it does not read.
  const isGuarded = branches.some(({ main }) => main !== undefined && main.guards.length > 0);
  const queries = asQuery ? branches.flatMap((code) => queryOf(site, reader, code)) : [];
  return [...queries, ...[...(isGuarded ? all : whole)].sort().map((name) => ({ name, onlyShape: !whole.has(name) }))];
}

/** A test's result depends only on what it counts. */
function queryOf({ workspace }: Site, reader: Reader, code: NodeCode): Probe[] {
  const { main } = code;
  if (!main || reader.kind !== 'test') return main ? [{ query: main.sql }] : [];
  const sql =
    reader.config.fail_calc === 'count(*)' ? withoutStar(main.sql, workspace.target.dialect.quoting) : main.sql;
  return [{ query: judgingQuery(reader, { ...code, main: { ...main, sql }, trailing: [] }) }];
}

/** Each batch that such a model is given adds rows, so a batch that differs in any column is a new one. */
function appends(reader: Reader): boolean {
  const { unique_key, incremental_strategy } = reader.config;
  return (
    hasRelation(reader) &&
    reader.materialization.keeps === 'rows' &&
    (unique_key.length === 0 || incremental_strategy === 'append')
  );
}

function readsHiddenColumns({ workspace }: Site, { branches }: Coded): boolean {
  const mentions = new Mentions(workspace.target.dialect.quoting);
  for (const text of branches.flatMap(({ reads }) => reads.texts)) mentions.add(text);
  return HIDDEN_COLUMNS.some((name) => mentions.words.has(name));
}

/** Takes the answers to the reader's probes off the front of `answers`. */
function merged(
  site: Site,
  { reader }: Coded,
  probes: readonly Asked[],
  answers: (Binding | undefined)[],
  asQuery: boolean,
): Bound | undefined {
  const tables = new Map<string, Bound['tables'][number]>();
  const bindings = answers.splice(0, probes.length);
  for (const [at, binding] of bindings.entries()) {
    if (!binding) return undefined;
    if (probes[at]?.onlyShape) continue;
    for (const { relation, columns, ordered } of binding.tables) {
      const node = site.nodeAt(relation);
      if (node && site.isInScript(node)) return undefined;
      const key = site.inventory.state.keyOf(relation);
      const known = tables.get(key);
      const all = [...new Set([...(known?.columns ?? []), ...columns])].sort();
      if (node !== reader)
        tables.set(key, { relation, columns: all, ordered: known?.ordered ?? (asQuery ? ordered : true) });
    }
  }
  return { meaning: digest(bindings.map((binding) => binding?.meaning)), tables: [...tables.values()] };
}
