import { fail, MappedText, mapped, warning } from '../../diagnostics/index.js';
import { type Quoting, quoteName, tokenize } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { sampleLines } from '../tests/sample.js';
import { configuredColumns, findColumn, tableOf } from './columns.js';
import type { Type } from './conversion.js';
import type { NodeBuild } from './node-build.js';

/** One part of a `unique_key` or of `check_cols`: a column, or an expression over columns. */
export interface Key extends Type {
  readonly column?: Column;
  /** Its SQL over the table with this alias. */
  of(alias: string): string;
}

/** An alias that no struct column is likely to hide. */
const ROWS = 'slsb_rows';

type Keyed = Pick<NodeBuild, 'node' | 'workspace'> & { readonly draft: Pick<NodeBuild['draft'], 'describe'> };

/** Resolves what a config key lists against the columns of `from`. */
export async function keysOf(
  build: Keyed,
  configKey: string,
  written: readonly string[],
  from: string | MappedText,
  columns: readonly Column[],
): Promise<Key[]> {
  const { quoting } = build.workspace.target.dialect;
  const keys: Key[] = [];
  for (const text of written.flatMap((entry) => (findColumn(columns, entry) ? entry : splitList(entry, quoting)))) {
    if (findColumn(columns, text) || tokenize(text, quoting).length === 1) {
      keys.push(...configuredColumns(build, configKey, [text], columns).map(columnKey));
      continue;
    }
    const expression = MappedText.generated(text, build.node.config.spanOf(configKey));
    const [described] = await build.draft.describe(mapped`SELECT ${expression} FROM ${from} ${ROWS}`);
    const { type = 'varchar', category = 'text' } = described ?? {};
    keys.push({ type, category, of: (alias) => `(${qualify(text, alias, columns, quoting)})` });
  }
  return keys;
}

export function columnKey(column: Column): Key {
  return { type: column.type, category: column.category, column, of: (alias) => `${alias}.${quoteName(column.name)}` };
}

/** Holds where the keys of two tables are the same. NULL matches NULL. */
export function sameKeys(
  { workspace }: Pick<NodeBuild, 'workspace'>,
  keys: readonly Key[],
  left: string,
  right: string,
): string {
  return keys.map((key) => workspace.target.dialect.sameValue(key.of(left), key.of(right), key.type)).join(' AND ');
}

/** Fails if `table` has two rows with one key. Some rules make that a warning, and then the answer is true. */
export async function refuseDuplicates(
  build: NodeBuild,
  keys: readonly Key[],
  hint: string,
  table = tableOf(build),
): Promise<boolean> {
  if (keys.length === 0) return false;
  const { node, draft } = build;
  const written = node.config.unique_key.length > 0 ? node.config.unique_key : keys.map(({ column }) => column?.name);
  const list = keys.map((key) => key.of(ROWS)).join(', ');
  const result = await draft.query(
    `SELECT ${list}, count(*) AS occurrences FROM ${table} ${ROWS} GROUP BY ${list} HAVING count(*) > 1 LIMIT 5`,
  );
  if (result.rows.length === 0) return false;
  const message = `the new rows of "${node.name}" have duplicate values of the unique_key (${written.join(', ')})`;
  const parts = { span: node.config.spanOf('unique_key') ?? node.span, detail: sampleLines(result), hint };
  if (node.rules.duplicateKeys === 'warning') build.warn(warning(message, parts));
  else fail(message, parts, 'failed');
  return true;
}

/** `a, b` in one string is two keys. */
function splitList(text: string, quoting: Quoting): string[] {
  let depth = 0;
  const commas = tokenize(text, quoting).filter(({ key }) => {
    depth += key === '(' ? 1 : key === ')' ? -1 : 0;
    return key === ',' && depth === 0;
  });
  return [0, ...commas.map(({ end }) => end)].map((start, at) => text.slice(start, commas[at]?.start).trim());
}

function qualify(expression: string, alias: string, columns: readonly Column[], quoting: Quoting): string {
  const tokens = tokenize(expression, quoting);
  const edits = tokens.flatMap(({ kind, start, end }, at) => {
    const isName =
      (kind === 'word' || kind === 'quoted') &&
      tokens[at + 1]?.key !== '(' &&
      !['.', '::', 'as'].includes(tokens[at - 1]?.key ?? '');
    return isName && findColumn(columns, expression.slice(start, end))
      ? [{ start, end: start, text: `${alias}.` }]
      : [];
  });
  return MappedText.from(expression).edit(edits).text;
}
