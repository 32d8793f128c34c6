import { isSnippet, STATE_SCHEMA } from '../project/index.js';
import { relationKey } from '../sql/index.js';
import { describedColumns, type Session, unlessRefused } from '../targets/index.js';
import type { ScopeProject } from './script.js';

export interface NamedTable {
  /** Left out in the target's own schema, and for a snippet. */
  readonly schema?: string;
  readonly name: string;
  /** `table`, `view`, `temporary`, `snippet` … */
  readonly kind: string;
  /** Empty for a snippet. */
  readonly columns: readonly string[];
}

export interface NamedMetric {
  readonly name: string;
  readonly collection: string;
  readonly columns: readonly string[];
  readonly keys: readonly string[];
  readonly description?: string;
}

/** What a statement can name. */
export interface Names {
  readonly tables: readonly NamedTable[];
  readonly metrics: readonly NamedMetric[];
}

/** Without an `information_schema`, each table's columns cost a request. */
const MOST_DESCRIBED = 100;
const TEMPORARY = `SELECT table_schema, table_name FROM information_schema.tables WHERE table_type = 'LOCAL TEMPORARY'`;
const COLUMNS = `SELECT table_schema, table_name, column_name FROM information_schema.columns
  WHERE table_schema NOT IN ('information_schema', 'pg_catalog') ORDER BY ordinal_position`;

export async function readNames({ manifest, target }: ScopeProject, session: Session): Promise<Names> {
  const { dialect, info } = target;
  const columns = new Map<string, string[]>();
  const columnsOf = (schema: unknown, name: unknown) => {
    const key = relationKey(dialect, { schema: String(schema), name: String(name) });
    const list = columns.get(key) ?? [];
    columns.set(key, list);
    return list;
  };
  const relations = await session.relations();
  const listed = await session.query(COLUMNS).catch(unlessRefused);
  const own = relations
    .filter(({ schema }) => dialect.key(schema) === dialect.key(info.schema))
    .slice(0, MOST_DESCRIBED);
  for (const [schema, name, column] of listed?.rows ?? (await describedColumns(session, dialect, own)))
    columnsOf(schema, name).push(String(column));
  const stored = relations
    .filter(({ schema, name }) => !schema.startsWith(STATE_SCHEMA) && !name.startsWith(STATE_SCHEMA))
    .map(({ schema, name, kind }) => ({
      ...(dialect.key(schema) !== dialect.key(info.schema) && { schema }),
      name,
      kind,
      columns: columnsOf(schema, name),
    }));
  const temporary = (listed ? (await session.query(TEMPORARY)).rows : []).map(([schema, name]) => ({
    name: String(name),
    kind: 'temporary',
    columns: columnsOf(schema, name),
  }));
  const snippets = manifest.registry.declarations
    .filter(isSnippet)
    .map(({ name }) => ({ name, kind: 'snippet', columns: [] }));
  const order = ({ schema = '', name }: NamedTable) => `${schema}\0${name}`;
  return {
    tables: [...stored, ...temporary, ...snippets].sort((a, b) => (order(a) < order(b) ? -1 : 1)),
    metrics: manifest.library.metrics.map(({ name, collection, description, columns: own, keys }) => ({
      name,
      collection,
      description,
      columns: own.map((column) => column.name.text),
      keys: keys.map((key) => key.name.text),
    })),
  };
}
