import fs from 'node:fs';
import { didYouMean, fail, MappedText, messageOf } from '../../diagnostics/index.js';
import { type Fixture, locateText, type Seed } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { embeddable, quoteName } from '../../sql/index.js';
import type { Column, Dialect } from '../../targets/index.js';
import { findColumn } from '../tables/columns.js';
import { shapeOf } from './fixture-types.js';
import { columnFor, valueSql } from './fixture-values.js';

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
  return csvRows(text, ',');
}

/** The rows of a seed's CSV file, which a unit test takes where it gives none of its own. */
export function seedRows({ absolutePath, path }: Seed, delimiter: unknown): Promise<FixtureRows> {
  const text = MappedText.fromFile({ path, text: fs.readFileSync(absolutePath, 'utf8') });
  return csvRows(text, typeof delimiter === 'string' ? delimiter : ',');
}

/** An empty or missing cell is NULL. */
async function csvRows(text: MappedText, delimiter: string): Promise<FixtureRows> {
  const { parse } = await import('csv-parse/sync');
  try {
    return parse<Record<string, unknown>>(text.text, {
      delimiter,
      bom: true,
      columns: true,
      skip_empty_lines: true,
      relax_column_count_less: true,
      relax_quotes: true,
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

/** The columns, each with a wider type if its own would round or cut a value of these rows. */
export function roomyColumns(dialect: Dialect, rows: FixtureRows, columns: readonly Column[], { span }: Fixture) {
  const table = rows.map((row) => cellsOf(row, columns));
  const valuesAt = (at: number) => table.map((cells) => cells[at]);
  return columns.map((column, at) => columnFor(dialect, column, valuesAt(at), span));
}

/** A query that gives the rows with these columns and types. A value that a row leaves out is NULL. */
export function fixtureQuery(dialect: Dialect, rows: FixtureRows, columns: readonly Column[], { span }: Fixture) {
  const shapes = columns.map(({ type }) => shapeOf(type, dialect.quoting));
  const values = (row: FixtureRows[number]) => {
    const cells = cellsOf(row, columns);
    return shapes.map((shape, at) => valueSql(shape, cells[at])).join(', ');
  };
  const list = (rows.length > 0 ? rows : [{}]).map((row) => `(${values(row)})`).join(', ');
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  return MappedText.generated(
    `SELECT * FROM (VALUES ${list}) AS given (${names})${rows.length > 0 ? '' : ' WHERE false'}`,
    span,
  );
}

function cellsOf(row: FixtureRows[number], columns: readonly Column[]): unknown[] {
  const given = new Map(Object.entries(row).map(([name, value]) => [findColumn(columns, name), value]));
  return columns.map((column) => given.get(column));
}
