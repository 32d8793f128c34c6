import { error, MappedText, mapped, type Text } from '../../../diagnostics/index.js';
import { isMapping } from '../../../project/index.js';
import { codeTokens, quoteName, quoteString, Tokens, words } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { SPARK_QUOTING } from './translate.js';

const COLUMN_OPTIONS = words('not null default comment');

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
  const tokens = new Tokens(definition, SPARK_QUOTING);
  const slice = (from: number, to: number) => (from < to ? tokens.slice({ from, to }) : undefined);
  const as = tokens.find(tokens.all, (at) => tokens.key(at) === 'as');
  const afterColumns = tokens.key(0) === '(' ? tokens.after(0) : 0;
  const end = tokens.code.findLastIndex(({ key }) => key !== ';') + 1;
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
  const own = new Set(codeTokens(parts.clauses?.text ?? '', SPARK_QUOTING).map(({ key }) => key));
  return spaced([
    `CREATE ${head}`,
    !query && parts.columns,
    !own.has('using') && !own.has('like') && 'USING iceberg',
    parts.clauses,
    partitioning && !own.has('partitioned') && `PARTITIONED BY (${partitioning})`,
    !own.has('tblproperties') && propertiesClause(properties),
    query && mapped`AS\n${query}`,
  ]);
}

export function createView(head: string, definition: Text, properties: Properties = {}): MappedText {
  const { columns, clauses, query } = parseDefinition(definition);
  return spaced([`CREATE ${head}`, columns, clauses, propertiesClause(properties), query && mapped`AS\n${query}`]);
}

function spaced(pieces: readonly (Text | false | undefined)[]): MappedText {
  const present = pieces.flatMap((piece) => piece || []);
  return MappedText.join(present, ' ');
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
  const tokens = new Tokens(columns, SPARK_QUOTING);
  // Types nest in angle brackets, as in `map<string, int>`.
  let depth = 0;
  const outerKeys = tokens.code.map(({ key }) => {
    depth += key === '<' ? 1 : key === '>' ? -1 : 0;
    return depth === 0 ? key : '';
  });
  const casts = tokens
    .split(tokens.inside(0), (at) => outerKeys[at] === ',')
    .map(({ from, to }) => {
      const end = tokens.find({ from: from + 2, to }, (at) => COLUMN_OPTIONS.has(outerKeys[at] ?? ''));
      const name = tokens.kind(from) === 'word' ? quoteName(tokens.key(from)) : tokens.slice({ from, to: from + 1 });
      return mapped`CAST(NULL AS ${tokens.slice({ from: from + 1, to: end })}) AS ${name}`;
    });
  return mapped`SELECT ${MappedText.join(casts, ', ')} LIMIT 0`;
}

function refuse(message: string): never {
  throw new DatabaseError(error(message));
}
