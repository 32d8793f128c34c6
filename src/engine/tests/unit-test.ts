import fs from 'node:fs';
import { type NodeCode, unitTestInput } from '../../compile/index.js';
import { error, fail, MappedText, mapped } from '../../diagnostics/index.js';
import type { BuildNode, Fixture, Project, UnitTestNode } from '../../project/index.js';
import { type Lookups, Scope } from '../../render/index.js';
import { categoryOf, type Queryable, quoteName, type Relation, readQuery, type Snippet } from '../../sql/index.js';
import { type Cell, type Column, DatabaseError, type Row } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import { converted, textType } from '../tables/conversion.js';
import { verifyGuards } from '../tables/steps.js';
import type { Verdict } from './data-test.js';
import { type FixtureRows, fixtureQuery, namedColumns, readFixture, roomyColumns, seedRows } from './fixtures.js';
import { cellText, sampleLines } from './sample.js';

const MOST_DIFFERENCES = 10;

export interface UnitTestPlace {
  readonly workspace: Workspace;
  readonly model: BuildNode;
  readonly database: Queryable;
  readonly lookups: Lookups;
}

/** Runs a model's query over given rows, and compares what it gives with the expected rows, in any order. */
export async function runUnitTest(
  { unitTest, name, span, rules }: UnitTestNode,
  place: UnitTestPlace,
): Promise<Verdict> {
  const { workspace, model, database, lookups } = place;
  const { manifest } = workspace;
  const mocks = new Map<string, Snippet>();
  // Rows in YAML were rendered with their file.
  const rendered = (sql: MappedText, { fixture }: Fixture) => {
    if (!rules.rendersUnitTests || fixture === undefined) return sql;
    const mode = { warehouse: lookups, overrides: unitTest.overrides };
    return new Scope(manifest.environment, manifest.registry.resolve, { ...model, layers: [] }, mode).render(sql);
  };
  for (const given of unitTest.given) {
    const relation = await unitTestInput(manifest, model, given.input);
    const input = rules.unitTestsReadSeeds && hasNoRows(given) ? manifest.registry.builderOf(relation) : undefined;
    const rows = input?.seed
      ? await seedRows(input.seed, input.config.values.delimiter)
      : await readFixture(given, manifest.environment);
    const query =
      rows instanceof MappedText ? await rendered(rows, given) : await typedRows(rows, given, relation, place);
    mocks.set(manifest.registry.keyOf(relation), { name: `given_${mocks.size}_${relation.name}`, query });
  }
  const { overrides } = unitTest;
  const code = await manifest.nodeCode.of(model, {
    mocks,
    overrides,
    warehouse: lookups,
    incremental: overrides.macros?.is_incremental === true,
  });
  const query = onlyQuery(code, model);
  const { registry } = manifest;
  // Where plain names make no edges, only what `ref` and `source` give is an input, and any other table is read as it is.
  const real = readQuery(query.sql, manifest.environment.naming.quoting).relations.find(({ parts }) => {
    const relation = registry.relationOf(parts);
    const input = registry.builderOf(relation) ?? registry.sourceAt(relation);
    return rules.extensions || (input && (input.id === model.id || model.dependsOn.includes(input.id)));
  });
  if (real) {
    const table = real.parts.map(({ text }) => text).join('.');
    fail(
      `the unit test ${name} gives no rows for ${table}`,
      { span, hint: 'list it under given, with rows: [] if it should be empty' },
      'failed',
    );
  }
  await verifyGuards(query, database);

  const columns = await database.describe(query.sql);
  const wanted = await readFixture(unitTest.expect, manifest.environment);
  const described = wanted instanceof MappedText ? await database.describe(wanted) : undefined;
  const named =
    wanted instanceof MappedText
      ? [Object.fromEntries((described ?? []).map((column) => [column.name, null]))]
      : wanted;
  const chosen = namedColumns(named, columns, unitTest.expect, `"${model.name}"`);
  const own = chosen.length > 0 ? chosen : columns;
  const { dialect } = workspace.target;
  const select = async (list: readonly string[], sql: MappedText) =>
    (await database.query(mapped`SELECT ${list.join(', ')} FROM (\n${sql}\n) compared`)).rows;
  const asWritten = async (sql: MappedText) => {
    const list = own.map((column) => `CAST(${quoteName(column.name)} AS ${textType(dialect).type})`);
    return (await select(list, sql)).map((row) => Object.fromEntries(own.map((column, at) => [column.name, row[at]])));
  };
  const written = wanted instanceof MappedText ? await asWritten(wanted) : wanted;
  const compared = roomyColumns(dialect, written, own, unitTest.expect);
  const expected = await select(
    compared.map((column) => `CAST(${quoteName(column.name)} AS ${column.type})`),
    wanted instanceof MappedText ? wanted : fixtureQuery(dialect, wanted, compared, unitTest.expect),
  );
  const actual = await select(
    own.map((column, at) => converted(dialect, quoteName(column.name), column, compared[at] ?? column)),
    query.sql,
  );
  const differences = [
    ...without(expected, actual, compared).map((row) => ['missing', ...row]),
    ...without(actual, expected, compared).map((row) => ['unexpected', ...row]),
  ];
  if (differences.length === 0) return { status: 'passed', failures: 0, diagnostics: [] };
  const detail = sampleLines({ columns: [{ name: '' }, ...compared], rows: differences.slice(0, MOST_DIFFERENCES) });
  const message = `the unit test ${name} failed: "${model.name}" does not give the expected rows`;
  return { status: 'failed', failures: differences.length, diagnostics: [error(message, { span, detail })] };
}

function hasNoRows({ rows, fixture }: Fixture): boolean {
  return rows === undefined && fixture === undefined;
}

function onlyQuery({ main, leading, trailing }: NodeCode, { name, span }: BuildNode) {
  if (main?.isQuery && leading.length + trailing.length === 0) return main;
  return fail(`a unit test needs a model of one query, and "${name}" is a script`, { span }, 'failed');
}

async function typedRows(
  rows: FixtureRows,
  fixture: Fixture,
  relation: Relation,
  place: UnitTestPlace,
): Promise<MappedText> {
  const columns = await columnsOfInput(relation, fixture, place);
  namedColumns(rows, columns, fixture, `"${relation.name}"`);
  const { dialect } = place.workspace.target;
  return fixtureQuery(dialect, rows, roomyColumns(dialect, rows, columns, fixture), fixture);
}

/** Types come from the real input. The model's own table may not exist yet, and then has those of its query. */
async function columnsOfInput(
  relation: Relation,
  { span }: Fixture,
  { workspace, model, database, lookups }: UnitTestPlace,
): Promise<Column[]> {
  const { manifest, target } = workspace;
  const all = MappedText.generated(`SELECT * FROM ${target.dialect.relationName(relation)}`, span);
  const [linked] = (await manifest.nodeCode.link([{ sql: all, guards: [] }], lookups)).steps;
  try {
    return await database.describe(linked?.sql ?? all);
  } catch (thrown) {
    if (!(thrown instanceof DatabaseError) || relation !== model.relation) throw thrown;
    return database.describe(onlyQuery(await manifest.nodeCode.of(model, { warehouse: lookups }), model).sql);
  }
}

/** The rows that `others` does not account for, counting repeats. */
function without(rows: readonly Row[], others: readonly Row[], columns: readonly Column[]): Row[] {
  // 1.50 and 1.5 are one number, and a type with no fixed scale keeps them apart.
  const isDecimal = columns.map(({ type }) => categoryOf(type.replaceAll('[]', '')) === 'decimal');
  const exact = (cell: Cell, at: number): unknown => {
    if (Array.isArray(cell)) return cell.map((item) => exact(item, at));
    const text = cell === null ? null : cellText(cell);
    return isDecimal[at] && text?.includes('.') ? text.replace(/\.?0*$/, '') : text;
  };
  const keyOf = (row: Row) => JSON.stringify(row.map(exact));
  const left = new Map<string, number>();
  for (const key of others.map(keyOf)) left.set(key, (left.get(key) ?? 0) + 1);
  return rows.filter((row) => {
    const count = left.get(keyOf(row)) ?? 0;
    left.set(keyOf(row), count - 1);
    return count <= 0;
  });
}

/** What a unit test is made of, as plain data. */
export function unitTestParts({ unitTest: { given, expect, overrides } }: UnitTestNode, project: Project): unknown[] {
  const rowsOf = ({ format, rows, fixture = '' }: Fixture) => [format, rows, project.fixtures.get(fixture)?.text];
  const seeds = project.seeds
    .filter(({ name }) => given.some((one) => hasNoRows(one) && one.input.text.includes(name)))
    .map(({ absolutePath }) => fs.readFileSync(absolutePath, 'utf8'));
  return [given.map(({ input }) => input.text), [...given, expect].map(rowsOf), overrides, ...seeds];
}
