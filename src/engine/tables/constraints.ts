import {
  type Constraint,
  constraintEntries,
  constraintSql,
  renderConstraints,
} from '../../compile/declare/constraints.js';
import { error, MappedText, mapped, SlsbError, warning } from '../../diagnostics/index.js';
import { type BuildNode, type ColumnProperties, heededValues } from '../../project/index.js';
import { Scope } from '../../render/index.js';
import { type Queryable, quoteName } from '../../sql/index.js';
import { sampleLines } from '../tests/sample.js';
import { tableOf } from './columns.js';
import type { NodeBuild } from './node-build.js';

type Model = Pick<NodeBuild, 'workspace' | 'node' | 'warn'> & {
  readonly draft: Queryable;
  readonly continues?: boolean;
};

const CONTRACTED_ROWS = '_slsb_contracted';

/** What a contract's constraints say, as plain data. */
export function constraintParts(node: BuildNode): unknown[] {
  return constraintEntries(node).map(({ entry, column }) => {
    const declared = node.rules.declaresConstraints ? ['name', 'to', 'to_columns'] : [];
    const listed = entry.get('columns').items();
    return {
      type: entry.get('type').string() ?? '',
      columns: column ? [column.quote ? quoteName(column.name) : column.name] : listed.map((one) => one.string()),
      expression: entry.get('expression').string(),
      ...Object.fromEntries(Object.entries(entry.mapping()).filter(([key]) => declared.includes(key))),
    };
  });
}

/** A target without indexes has no keys either, and a partitioned table is made from a query alone. */
export function declaresConstraints({ node, workspace }: Pick<NodeBuild, 'node' | 'workspace'>): boolean {
  if (!node.rules.declaresConstraints || node.kind !== 'model' || constraintEntries(node).length === 0) return false;
  const hasIndexes = workspace.target.dialect.indexStatement(node.relation, { columns: [], unique: false });
  const { ignoredConfigKeys } = workspace.manifest.environment;
  return hasIndexes !== undefined && (!heededValues(node).partition_by || ignoredConfigKeys.includes('partition_by'));
}

/** The query runs first and apart, since it may read the table that it replaces. Gives the count of its rows. */
export async function createWithConstraints(
  build: NodeBuild,
  promised: readonly ColumnProperties[],
  query: MappedText,
): Promise<number | undefined> {
  const { node, draft, existing } = build;
  const constraints = await constraintsOf(build);
  const written = (constraint: Constraint) => MappedText.generated(constraintSql(constraint), constraint.span);
  await draft.createTemporary(CONTRACTED_ROWS, mapped`AS\n${query}`);
  await refuseBreaches(build, constraints, CONTRACTED_ROWS);
  // No database takes NOT NULL among the columns, so such a constraint of the model is only checked.
  const ofTable = constraints.filter(({ column, type }) => !column && type !== 'not_null');
  const columns = (await draft.describe(`SELECT * FROM ${CONTRACTED_ROWS}`)).map(({ name, type }, at) => {
    const own = constraints.filter(({ column }) => column && column.entry === promised[at]?.entry);
    return MappedText.join([quoteName(name), promised[at]?.dataType ?? type, ...own.map(written)], ' ');
  });
  const definition = mapped`(${MappedText.join([...columns, ...ofTable.map(written)], ', ')})`;
  const { relation } = node;
  await draft.create({ relation, kind: 'table', definition, config: heededValues(node), replaces: existing?.kind });
  const { changed } = await draft.query(`INSERT INTO ${tableOf(build)} SELECT * FROM ${CONTRACTED_ROWS}`);
  await draft.dropTemporary(CONTRACTED_ROWS);
  return changed;
}

/** Fails if the finished table's rows break a constraint. One that was made earlier may not declare them all. */
export async function checkConstraints(build: Model): Promise<void> {
  if (constraintEntries(build.node).length === 0) return;
  const isDeclared = declaresConstraints(build);
  if (isDeclared && build.continues === false) return;
  const constraints = await constraintsOf(build);
  for (const { type, span } of isDeclared ? [] : constraints) {
    if (type !== 'foreign_key' && type !== 'custom') continue;
    const hint = type === 'custom' ? 'add it in a post_hook' : 'use a relationships test';
    build.warn(warning(`this ${type} constraint of "${build.node.name}" has no effect`, { span, hint }));
  }
  await refuseBreaches(build, constraints, tableOf(build));
}

function constraintsOf({ node, workspace: { manifest } }: Model): Promise<Constraint[]> {
  return renderConstraints(node, new Scope(manifest.environment, manifest.registry.resolve, { ...node, layers: [] }));
}

/** Shows the rows that break a not_null, unique, primary_key or check constraint. */
async function refuseBreaches({ node, draft }: Model, constraints: readonly Constraint[], table: string) {
  for (const { type, columns, expression, span } of constraints) {
    const list = columns.join(', ');
    const nulls = `SELECT * FROM ${table} WHERE ${columns.map((column) => `${column} IS NULL`).join(' OR ')}`;
    const filled = columns.map((column) => `${column} IS NOT NULL`).join(' AND ');
    const repeats = `SELECT ${list}, count(*) AS occurrences FROM ${table} WHERE ${filled} GROUP BY ${list} HAVING count(*) > 1`;
    const queries: Readonly<Record<string, string[]>> = {
      ...(list && { not_null: [nulls], unique: [repeats], primary_key: [nulls, repeats] }),
      check: expression ? [`SELECT * FROM ${table} WHERE NOT (${expression}\n)`] : [],
    };
    for (const query of queries[type] ?? []) {
      const result = await draft.query(MappedText.generated(`${query} LIMIT 5`, span));
      if (result.rows.length === 0) continue;
      const message = `rows of "${node.name}" break this ${type} constraint`;
      throw new SlsbError(error(message, { span, detail: sampleLines(result) }), 'failed');
    }
  }
}
