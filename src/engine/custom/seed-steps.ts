import { fail } from '../../diagnostics/index.js';
import { cellValue } from '../../render/context/result-cells.js';
import { TypedTable } from '../../render/context/typed-table.js';
import type { Scope } from '../../render/index.js';
import type { Value } from '../../render/template/index.js';
import type { ColumnType, TableData } from '../../targets/index.js';
import { seed } from '../materializations/seed.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import type { Macros } from './macros.js';

/** A seed's rows as macros get them, from `load_agate_table()`. */
export async function seedTable(build: NodeBuild, scope: Scope, given?: TableData): Promise<TypedTable> {
  const data = given ?? (await seed.read?.(build)) ?? fail(`"${build.node.name}" has no rows to load`);
  const { columns } = data;
  const cells: Value[][] = [];
  for await (const batch of data.batches()) {
    for (const row of batch) cells.push(columns.map(({ type }, at) => typedValue(row[at] ?? null, type)));
  }
  const types = columns.map(({ type }) => build.workspace.target.dialect.typeName(type));
  return new TypedTable(
    columns.map(({ name }) => name),
    types,
    cells,
    (text) => scope.log(text),
  );
}

/** Makes a seed's table with `create_csv_table`, or where the project has its own, `reset_csv_table`, and then fills it. */
export async function loadWithMacros(
  build: NodeBuild,
  data: TableData,
  { scope, warehouse, custom }: Macros,
): Promise<Made> {
  const { node, draft, existing, workspace } = build;
  const table = await seedTable(build, scope, data);
  const resets = custom.steps.has('reset') && existing?.kind === 'table';
  const refreshes = node.config.full_refresh ?? workspace.manifest.environment.invocation.fullRefresh;
  const anew = !resets || refreshes;
  if (!anew) await draft.amend(node.relation);
  const prepare = () => scope.call('slsb_prepare_seed', table, resets, refreshes);
  await warehouse.replacing({ relation: node.relation, kind: 'table', replaces: existing?.kind }, prepare);
  if (table.cells.length > 0) await scope.call('slsb_load_seed', table);
  return { rows: undefined, anew };
}

function typedValue(text: string | null, { kind }: ColumnType): Value {
  if (text === null) return null;
  if (kind === 'boolean') return text === 'true';
  return cellValue(text, ['integer', 'bigint', 'double'].includes(kind) ? 'decimal' : kind);
}
