import { type Diagnostic, didYouMean, error, MappedText, mapped, SlsbError } from '../../diagnostics/index.js';
import type { BuildNode, ColumnProperties } from '../../project/index.js';
import { type Queryable, quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import { findColumn, tableOf } from './columns.js';
import { constraintParts, createWithConstraints, declaresConstraints } from './constraints.js';
import type { Type } from './conversion.js';
import type { Made, NodeBuild } from './node-build.js';

type Model = Pick<NodeBuild, 'workspace' | 'node'> & { readonly draft: Queryable };

export { checkConstraints } from './constraints.js';

/** A column with the type that YAML declares. */
export interface Declared extends Column {
  /** Whether its length and precision bind too. */
  readonly exactly: boolean;
}

/** What YAML promises about a node's columns, as plain data. */
export function declaredShape(node: BuildNode, workspace: Workspace): unknown {
  const columns = promisedColumns(node, workspace).map(({ name, dataType }) => [name, dataType]);
  return [columns, constraintParts(node)];
}

/** Under an enforced contract, the query with its columns in the declared order and of exactly the declared types. */
export async function shapeQuery(model: Model, query: MappedText): Promise<MappedText> {
  const { node, workspace, draft } = model;
  if (!node.config.contract?.enforced) return query;
  const actual = await draft.describe(query);
  await compare(model, actual);
  if (node.materialization.creates === 'view' && !node.rules.castsViews) return query;
  const list = promisedColumns(node, workspace).map(({ name, dataType }) => {
    const column = findColumn(actual, name);
    const sql = quoteName(column?.name ?? name);
    // A cast would cut text that is too long without a word.
    return dataType && column?.category !== 'text' ? `CAST(${sql} AS ${dataType}) AS ${sql}` : sql;
  });
  return mapped`SELECT ${list.join(', ')} FROM (\n${query}\n) contracted`;
}

/**
 * Makes the node's table with its contract's constraints, from `shapeQuery`'s answer. Does nothing, and gives nothing,
 * for a node that declares none.
 */
export async function createConstrained(build: NodeBuild, query: MappedText): Promise<Made | undefined> {
  if (!declaresConstraints(build)) return undefined;
  return { rows: await createWithConstraints(build, promisedColumns(build.node, build.workspace), query), anew: true };
}

/** Gives a new table's text columns their declared types, which refuses text that is too long. */
export async function fitTextColumns(model: Model): Promise<void> {
  const { node, workspace, draft } = model;
  if (!node.config.contract?.enforced || node.materialization.creates === 'view') return;
  const actual = await draft.describe(`SELECT * FROM ${tableOf(model)}`);
  const promised = promisedColumns(node, workspace).filter(
    ({ name, dataType }) => dataType && findColumn(actual, name)?.category === 'text',
  );
  const wanted = await declaredTypes(promised, draft);
  for (const [at, { name, dataType, span }] of promised.entries()) {
    const column = findColumn(actual, name);
    if (!column || !dataType || column.type === wanted[at]?.type) continue;
    const statement = workspace.target.dialect.columnTypeStatement(node.relation, column.name, dataType);
    await draft.query(MappedText.generated(statement, span));
  }
}

/** For those of a query's columns whose type YAML promises, that type. */
export async function declaredColumns(
  { node, workspace, draft }: Model,
  columns: readonly Column[],
): Promise<Map<Column, Declared>> {
  const promised = promisedColumns(node, workspace).filter(({ dataType }) => dataType);
  const types = await declaredTypes(promised, draft);
  const exactly = node.config.contract?.enforced === true;
  const declared = new Map<Column, Declared>();
  promised.forEach(({ name }, at) => {
    const [column, type] = [findColumn(columns, name), types[at]];
    if (column && type) declared.set(column, { ...type, name: column.name, exactly });
  });
  return declared;
}

/** Fails unless the finished relation has the promised columns. */
export async function checkShape(model: Model): Promise<void> {
  if (promisedColumns(model.node, model.workspace).length === 0 || model.node.kind !== 'model') return;
  await compare(model, await model.draft.describe(`SELECT * FROM ${tableOf(model)}`));
}

/** With a contract, all that YAML lists. Without one, the columns with a `data_type`, if the rules bind that. */
function promisedColumns({ config, properties, rules }: BuildNode, { target }: Workspace): readonly ColumnProperties[] {
  // As in dbt, `string` is the text type of any target.
  const columns = (properties?.columns ?? []).map((column) =>
    column.dataType?.toLowerCase() === 'string' && config.contract?.alias_types !== false
      ? { ...column, dataType: target.dialect.typeName({ kind: 'text' }) }
      : column,
  );
  if (config.contract?.enforced) return columns;
  const isChecked = config.contract?.enforced === undefined && rules.bindsDataTypes;
  return isChecked ? columns.filter(({ dataType }) => dataType) : [];
}

async function compare({ node, workspace, draft }: Model, actual: readonly Column[]): Promise<void> {
  const promised = promisedColumns(node, workspace);
  const typed = promised.filter(({ dataType }) => dataType);
  const expected = await declaredTypes(typed, draft);
  const problems: Diagnostic[] = [];
  for (const column of promised) {
    const found = findColumn(actual, column.name);
    const wanted = expected[typed.indexOf(column)];
    if (!found) {
      const hint = didYouMean(
        column.name,
        actual.map(({ name }) => name),
      );
      problems.push(
        error(`"${node.name}" has no column "${column.name}", which its YAML declares`, { span: column.span, hint }),
      );
    } else if (wanted && !sameKindOfType(found, wanted)) {
      const message = `the column "${column.name}" of "${node.name}" is ${found.type}, but is declared as ${column.dataType}`;
      problems.push(
        error(message, { span: column.entry.get('data_type').span, hint: 'cast it in the query, or change data_type' }),
      );
    }
  }
  const extra = node.config.contract?.enforced ? actual.filter(({ name }) => !findColumn(promised, name)) : [];
  for (const { name } of extra) {
    const hint = 'declare it with its data_type, or remove it from the query';
    problems.push(
      error(`"${node.name}" has a column "${name}" that its contract lacks`, {
        span: node.properties?.span ?? node.span,
        hint,
      }),
    );
  }
  if (problems.length > 0) throw new SlsbError(problems, 'failed');
}

/** The columns' `data_type`s in the database's own words. */
async function declaredTypes(columns: readonly ColumnProperties[], database: Queryable): Promise<Column[]> {
  const casts = columns.map(({ dataType, entry }, at) =>
    MappedText.generated(`CAST(NULL AS ${dataType}) AS c${at}`, entry.get('data_type').span),
  );
  return casts.length > 0 ? database.describe(mapped`SELECT ${MappedText.join(casts, ', ')}`) : [];
}

/** As in dbt, length, precision and scale are not compared. */
export function sameKindOfType(a: Type, b: Type): boolean {
  const base = ({ type, category }: Type) =>
    category === 'text' ? category : type.replace(/\([\d, ]*\)/g, '').toLowerCase();
  return base(a) === base(b);
}
