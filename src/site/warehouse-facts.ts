import { Inventory, type RunRecord, type Workspace } from '../engine/index.js';
import { STATE_SCHEMA } from '../project/index.js';
import { relationKey } from '../sql/index.js';
import { describedColumns, type Session, unlessRefused } from '../targets/index.js';
import type { WarehouseTable } from './data.js';

/** What the warehouse says about itself. It holds no row of any table. */
export interface WarehouseFacts {
  readonly inventory: Inventory;
  /** By `relationKey`, in order of schema and name. */
  readonly tables: ReadonlyMap<string, WarehouseTable>;
  /** False where the database has no `information_schema`, so that only what slsb built has its columns. */
  readonly hasColumns: boolean;
  /** Newest first. */
  readonly runs: readonly RunRecord[];
}

const MOST_RUNS = 10;
const COLUMNS = `SELECT table_schema, table_name, column_name, data_type FROM information_schema.columns
WHERE table_catalog = current_catalog AND table_schema NOT IN ('information_schema', 'pg_catalog')
ORDER BY ordinal_position`;

export async function readFacts({ target }: Workspace, session: Session): Promise<WarehouseFacts> {
  const inventory = await Inventory.take(target, session);
  const runs = await inventory.state.runs(session, MOST_RUNS);
  const relations = inventory.catalog
    .all()
    .filter(({ schema, name }) => schema !== STATE_SCHEMA && !name.startsWith(STATE_SCHEMA))
    .sort((a, b) => a.schema.localeCompare(b.schema) || a.name.localeCompare(b.name));
  const tables = new Map(
    relations.map(({ schema, name, kind }) => [
      relationKey(target.dialect, { schema, name }),
      { schema, name, kind, columns: [] as { name: string; type: string }[] },
    ]),
  );
  const result = await session.query(COLUMNS).catch(unlessRefused);
  const built = relations.filter((relation) => inventory.state.node(relation));
  for (const [schema, table, name, type] of result?.rows ?? (await describedColumns(session, target.dialect, built))) {
    const key = relationKey(target.dialect, { schema: String(schema), name: String(table) });
    tables.get(key)?.columns.push({ name: String(name), type: withoutValues(String(type)) });
  }
  return { inventory, tables, hasColumns: result !== undefined, runs };
}

/** An enum's type lists its values, which are often made from a table's rows. */
function withoutValues(type: string): string {
  return type.replace(/\bENUM\('[^']*'(?:(?:, )?'[^']*')*\)/g, 'ENUM');
}
