import { didYouMean, fail, MappedText, messageOf } from '../../diagnostics/index.js';
import { type Fixture, locateText } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { embeddable, quoteName, quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { findColumn } from '../tables/columns.js';

export type FixtureRows = readonly Readonly<Record<string, unknown>>[];

/** A unit test's rows, or the query that gives them. */
export async function readFixture(
  { format, rows, fixture, span }: Fixture,
  { project, naming }: Environment,
): Promise<FixtureRows | MappedText> {
  const file = fixture === undefined ? undefined : project.fixtures.get(fixture);
  if (fixture !== undefined && !file) {
    fail(`there is no fixture "${fixture}" in tests/fixtures`, {
      span,
      hint: didYouMean(fixture, project.fixtures.keys()),
    });
  }
  const text = file ? MappedText.fromFile(file) : typeof rows === 'string' ? locateText(rows, span) : undefined;
  if (!text) return typeof rows === 'string' ? [] : (rows ?? []);
  if (format === 'sql' || file?.path.endsWith('.sql')) return embeddable(text, naming.quoting);
  const { parse } = await import('csv-parse/sync');
  try {
    return parse<Record<string, unknown>>(text.text, {
      columns: true,
      skip_empty_lines: true,
      cast: (cell) => cell || null,
    });
  } catch (thrown) {
    return fail(`these rows are not valid CSV: ${messageOf(thrown)}`, { span: text.spanOf() });
  }
}

/** The columns that some row gives a value for. */
export function namedColumns(
  rows: FixtureRows,
  columns: readonly Column[],
  { span }: Fixture,
  owner: string,
): Column[] {
  const found = [...new Set(rows.flatMap(Object.keys))].map((name) => {
    const hint = didYouMean(
      name,
      columns.map((column) => column.name),
    );
    return findColumn(columns, name) ?? fail(`${owner} has no column "${name}"`, { span, hint }, 'failed');
  });
  return columns.filter((column) => found.includes(column));
}

/** A query that gives the rows with these columns and types. A value that a row leaves out is NULL. */
export function fixtureQuery(rows: FixtureRows, columns: readonly Column[], { span }: Fixture): MappedText {
  const values = (row: FixtureRows[number]) => {
    const cells = Object.entries(row).map(([name, value]) => ({ name, value }));
    return columns.map(({ name, type }) => `CAST(${literal(findColumn(cells, name)?.value)} AS ${type})`).join(', ');
  };
  const list = (rows.length > 0 ? rows : [{}]).map((row) => `(${values(row)})`).join(', ');
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  return MappedText.generated(
    `SELECT * FROM (VALUES ${list}) AS given (${names})${rows.length > 0 ? '' : ' WHERE false'}`,
    span,
  );
}

function literal(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  return quoteString(typeof value === 'object' ? JSON.stringify(value) : String(value));
}
