import { error, MappedText, mapped, type Text } from '../../diagnostics/index.js';
import { quoteName, quoteString, type Token } from '../../sql/index.js';
import { DatabaseError } from '../database-error.js';
import { isMapping } from '../options.js';
import { codeTokens } from '../statement-tokens.js';

export type Properties = Readonly<Record<string, string>>;

/** How an Iceberg table is stored. */
export interface Layout {
  /** Columns and transforms, as in `days(ordered_at), region`. */
  readonly partitioning?: string;
  readonly properties: Properties;
}

/** What follows the name in CREATE, in its parts. Each may be missing. */
export interface Definition {
  /** With its parentheses. */
  readonly columns?: MappedText;
  /** Spark's own, such as `PARTITIONED BY (…)`. */
  readonly clauses?: MappedText;
  readonly query?: MappedText;
}

/** From a model's `partition_by` and `tblproperties`. */
export function layoutOf(config: Readonly<Record<string, unknown>> = {}): Layout {
  const parts = [config.partition_by ?? []].flat();
  const properties = config.tblproperties ?? {};
  if (!parts.every((part) => typeof part === 'string' && part.trim() !== '')) {
    refuse('partition_by must be a column, a transform such as days(ordered_at), or a list of them');
  }
  if (!isMapping(properties) || Object.values(properties).some((value) => typeof value === 'object')) {
    refuse('tblproperties must be a mapping from names to single values');
  }
  return {
    partitioning: parts.join(', ') || undefined,
    properties: Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, String(value)])),
  };
}

export function parseDefinition(definition: Text): Definition {
  const text = MappedText.from(definition);
  const tokens = codeTokens(text.text);
  const slice = (from: number, to: number) =>
    from < to ? text.slice(tokens[from]?.start ?? 0, tokens[to - 1]?.end) : undefined;
  const outer = outerPositions(tokens);
  const as = outer.find((at) => tokens[at]?.key === 'as') ?? tokens.length;
  const afterColumns = tokens[0]?.key === '(' ? (outer[1] ?? tokens.length - 1) + 1 : 0;
  const end = tokens.findLastIndex(({ key }) => key !== ';') + 1;
  return {
    columns: slice(0, afterColumns),
    clauses: slice(afterColumns, Math.min(as, end)),
    query: slice(as + 1, end),
  };
}

/** The definition's query, if it has one, with the column names that it lists. */
export function queryOf({ columns, query }: Definition): MappedText | undefined {
  return columns && query ? mapped`SELECT * FROM (\n${query}\n) AS named ${columns}` : query;
}

/** `head` is what stands between CREATE and the definition. A clause of the definition's own overrides the layout. */
export function createTable(head: string, definition: Text, { partitioning, properties }: Layout): MappedText {
  const parts = parseDefinition(definition);
  const query = queryOf(parts);
  const own = new Set(codeTokens(parts.clauses?.text ?? '').map(({ key }) => key));
  const pieces = [
    `CREATE ${head}`,
    !query && parts.columns,
    !own.has('using') && !own.has('like') && 'USING iceberg',
    parts.clauses,
    partitioning && !own.has('partitioned') && `PARTITIONED BY (${partitioning})`,
    !own.has('tblproperties') && propertiesClause(properties),
    query && mapped`AS\n${query}`,
  ];
  return MappedText.join(
    pieces.flatMap((piece) => piece || []),
    ' ',
  );
}

export function createView(head: string, definition: Text, properties: Properties = {}): MappedText {
  const { columns, clauses, query } = parseDefinition(definition);
  const pieces = [`CREATE ${head}`, columns, clauses, propertiesClause(properties), query && mapped`AS\n${query}`];
  return MappedText.join(
    pieces.flatMap((piece) => piece || []),
    ' ',
  );
}

export function viewComment(view: Text, comment: Text): MappedText {
  return mapped`ALTER VIEW ${view} SET TBLPROPERTIES ('comment' = ${comment})`;
}

export function columnComment(table: Text, column: Text, comment: Text): MappedText {
  return mapped`ALTER TABLE ${table} ALTER COLUMN ${column} COMMENT ${comment}`;
}

export function propertiesClause(properties: Properties): string {
  const pairs = Object.entries(properties).map(([name, value]) => `${quoteString(name)} = ${quoteString(value)}`);
  return pairs.length > 0 ? `TBLPROPERTIES (${pairs.join(', ')})` : '';
}

/** A query with no rows and the columns of a list such as `(id integer NOT NULL, name string)`. */
export function emptyQuery(columns: MappedText): MappedText {
  const inner = columns.slice(1, columns.length - 1);
  const tokens = codeTokens(inner.text);
  const outer = outerPositions(tokens, '<', '>');
  const commas = outer.filter((at) => tokens[at]?.key === ',');
  const casts = [-1, ...commas].map((comma, column) => {
    const next = commas[column] ?? tokens.length;
    const isOption = (at: number) => /^(not|null|default|comment)$/.test(tokens[at]?.key ?? '');
    const end = outer.find((at) => at > comma + 2 && at < next && isOption(at)) ?? next;
    const [name, type] = [tokens[comma + 1], tokens[comma + 2]];
    const written = name?.kind === 'word' ? quoteName(name.key) : inner.slice(name?.start ?? 0, name?.end);
    return mapped`CAST(NULL AS ${inner.slice(type?.start ?? 0, tokens[end - 1]?.end)}) AS ${written}`;
  });
  return mapped`SELECT ${MappedText.join(casts, ', ')} LIMIT 0`;
}

/** The positions of the tokens outside all brackets, the outermost brackets included. */
export function outerPositions(tokens: readonly Token[], opener = '(', closer = ')'): number[] {
  let depth = 0;
  return tokens.flatMap(({ key }, at) => {
    if (key === ')' || key === closer) depth--;
    const isOuter = depth === 0;
    if (key === '(' || key === opener) depth++;
    return isOuter ? at : [];
  });
}

function refuse(message: string): never {
  throw new DatabaseError(error(message));
}
