import { fail, type Text, warning } from '../../diagnostics/index.js';
import { parseSeedOptions, readSeed } from '../../ingest/seeds/index.js';
import { categoryOf, quoteName, quoteString } from '../../sql/index.js';
import type { TableData } from '../../targets/index.js';
import { comment } from '../output/statements.js';
import { loadRows } from '../tables/create.js';
import type { Materialization, Reading, Scripting } from './materialization.js';

/** A table loaded from a file. */
export const seed: Materialization = {
  name: 'seed',
  nodeKind: 'seed',
  creates: 'table',
  defaultCode: ['seed'],
  read,
  make: loadRows,
  script,
};

async function read({ workspace, node, warn }: Reading): Promise<TableData> {
  const { seed, config, properties, rules } = node;
  if (!seed) return fail(`"${node.name}" is not a seed`);
  const options = parseSeedOptions(config.values, properties?.span);
  const typed = rules.bindsDataTypes ? (properties?.columns ?? []) : [];
  const declared = typed.flatMap(({ name, dataType }) => (dataType ? [[name, dataType]] : []));
  const columnTypes = { ...Object.fromEntries(declared), ...options.columnTypes };
  const file = { path: seed.absolutePath, displayPath: seed.path };
  const usual = { typing: rules.seedTyping, nullValues: rules.seedNulls(config.values, workspace.target.info.type) };
  const keepsCase = workspace.target.dialect.fold('A') === 'A';
  const { data, warnings } = await readSeed(file, { ...usual, ...options, columnTypes, keepsCase });
  warnings.forEach(warn);
  if ((options.typing ?? usual.typing) !== 'dbt') return data;
  // dbt leaves a long heading to the database, which cuts it in every query too.
  const columns = data.columns.map((column) => {
    const name = workspace.target.dialect.cutName(column.name);
    if (name !== column.name)
      warn(warning(`the column "${column.name}" is cut to "${name}"`, { location: { path: seed.path } }));
    return { ...column, name };
  });
  return { ...data, columns, batches: () => data.batches() };
}

async function script({ workspace, node, rows: data }: Scripting): Promise<Text[]> {
  if (!data) return [comment(`${node.path} is over 8 MiB, so its rows are not listed. slsb build loads it.`)];
  const { dialect } = workspace.target;
  const columns = data.columns.map(({ name, type }) => `${quoteName(name)} ${dialect.typeName(type)}`);
  const statements = dialect.createStatements({
    relation: node.relation,
    kind: 'table',
    definition: `(${columns.join(', ')})`,
  });
  // Not every target turns text into a number by itself. Text is left as it is, since a cast may cut it.
  const values = data.columns.map(({ type }, at) =>
    categoryOf(dialect.typeName(type)) === 'text' ? `c${at}` : `CAST(c${at} AS ${dialect.typeName(type)})`,
  );
  const insert = `INSERT INTO ${dialect.relationName(node.relation)} SELECT ${values.join(', ')}`;
  const names = values.map((_, at) => `c${at}`).join(', ');
  for await (const batch of data.batches()) {
    const rows = batch.map((row) => `(${row.map((cell) => (cell === null ? 'NULL' : quoteString(cell))).join(', ')})`);
    if (rows.length > 0) statements.push(`${insert} FROM (VALUES\n${rows.join(',\n')}\n) AS seed (${names})`);
  }
  return statements;
}
