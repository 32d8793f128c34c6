import { type Edit, error, MappedText, type Span, type Text, textOf } from '../../../diagnostics/index.js';
import {
  type Cell,
  DATA_FILE_ENDINGS,
  type FileSite,
  fileSites,
  type QueryResult,
  quoteString,
  type RelationRead,
  readQuery,
  readsOf,
  replaceReads,
  STANDARD_QUOTING,
  Tokens,
} from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';

/** Runs SQL as it is. */
export type Ask = (sql: string) => Promise<QueryResult>;
/** Gives the path to use in place of one, or nothing to leave it. */
export type Move = (path: string, use: FileSite['use'], span: Span | undefined) => Promise<string | undefined>;

/** Spares most statements the lexer. DuckDB's own regular expressions read it too. */
const FILE_SIGNS = `\\.(${DATA_FILE_ENDINGS})\\b|\\b(from|join)\\s*'|read_|parquet_|iceberg_|_scan|st_read|sniff_csv|\\b(copy|attach|export|import|glob)\\b`;
const MAY_NAME_FILE = new RegExp(FILE_SIGNS, 'i');
const STORED_KINDS = ['view', 'macro', 'function'];
const VIEWS = `SELECT schema_name, view_name, sql FROM duckdb_views()
  WHERE NOT internal AND database_name IN (current_database(), 'temp')`;

export function mayNameFile(statement: Text): boolean {
  return MAY_NAME_FILE.test(textOf(statement));
}

/** If the statement creates something whose SQL the database keeps, the index of the word for its kind. */
export function storedKindAt(tokens: Tokens): number | undefined {
  const at = ['temp', 'temporary', 'recursive'].reduce(
    (next, word) => tokens.skip(next, word),
    tokens.skip(1, 'or', 'replace'),
  );
  return tokens.key(0) === 'create' && STORED_KINDS.includes(tokens.key(at)) ? at : undefined;
}

/** Makes statements use other files than those that they name. */
export class Relocation {
  private views: Promise<QueryResult> | undefined;

  /** `schema` is where unqualified names resolve. */
  constructor(
    private readonly ask: Ask,
    private readonly schema: string,
    private readonly move: Move,
  ) {}

  /** Whether it would change what any view reads. */
  async affectsViews(): Promise<boolean> {
    const { rows } = await this.ask(`${VIEWS} AND regexp_matches(sql, ${quoteString(FILE_SIGNS)}, 'i')`);
    for (const [, , sql] of rows) {
      const query = MappedText.from(viewParts(String(sql)).query);
      if ((await this.ofPaths(query).catch(() => undefined)) !== query) return true;
    }
    return false;
  }

  /** For the paths that the statement itself names. Gives the same text if none moves. */
  async ofPaths(statement: MappedText, parameters: readonly Cell[] = []): Promise<MappedText> {
    if (!mayNameFile(statement)) return statement;
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    const edits: Edit[] = [];
    for (const site of fileSites(tokens, readsOf(tokens))) {
      const { use, start, end } = site;
      const span = statement.spanOf(start, end);
      const value = await this.valueAt(tokens, site, parameters);
      const paths = [value ?? []].flat();
      const moved: string[] = [];
      for (const path of paths) moved.push((await this.move(path, use, span)) ?? path);
      if (moved.every((path, at) => path === paths[at])) continue;
      if (site.path === undefined && storedKindAt(tokens) !== undefined) {
        const hint = 'write the path as one string, or make this a table';
        throw new DatabaseError(error(`this computed path would not find the right ${paths[0]}`, { span, hint }));
      }
      const list = moved.map(quoteString).join(', ');
      edits.push(pathEdit(tokens, site, typeof value === 'string' ? list : `[${list}]`));
    }
    return statement.edit(edits);
  }

  /** Also puts the query of a view in place of its name, where the view reads a file that moves. */
  async throughViews(
    statement: MappedText,
    parameters: readonly Cell[] = [],
    outer: string[] = [],
  ): Promise<MappedText> {
    const moved = await this.ofPaths(statement, parameters);
    const tokens = new Tokens(moved, STANDARD_QUOTING);
    if (storedKindAt(tokens) !== undefined) return moved;
    const { relations, ctes } = readsOf(tokens);
    const replacements = [];
    for (const read of relations) {
      const view = await this.viewAt(read);
      if (!view || outer.includes(view.sql)) continue;
      const { columns, query: written } = viewParts(view.sql);
      const query = MappedText.generated(written, moved.spanOf(read.start, read.end));
      const { text } = await this.throughViews(query, [], [...outer, view.sql]);
      if (text === written) continue;
      const bare = readQuery(text, STANDARD_QUOTING).relations.flatMap(({ parts: [name, more] }) => (more ? [] : name));
      const isHidden = bare.some((name) => ctes.some((cte) => isSame(cte.name.text, name?.text)));
      if (isHidden || (bare.length > 0 && !isSame(view.schema, this.schema))) {
        const hint = "write the schema before each table in the view, and run slsb in the project's folder";
        const message = `the view ${view.name} would not find the right file from here`;
        throw new DatabaseError(error(message, { span: query.spanOf(), hint }));
      }
      replacements.push({ read, sql: `(FROM (${text}) _slsb_view ${columns})` });
    }
    return replacements.length > 0 ? replaceReads(moved, replacements, STANDARD_QUOTING) : moved;
  }

  /** The path or paths at a site. Nothing if an expression cannot be evaluated by itself, as in the body of a macro. */
  async valueAt(tokens: Tokens, site: FileSite, parameters: readonly Cell[]): Promise<string | string[] | undefined> {
    if (site.path !== undefined) return site.path;
    const all = tokens.code.filter(({ kind }) => kind === 'parameter');
    const values = all.flatMap(({ start, end }, at) => {
      if (start < site.start || end > site.end) return [];
      const value = parameters[end - start > 1 ? Number(tokens.sql.slice(start + 1, end)) - 1 : at];
      const text = Array.isArray(value) ? `[${value.map(String).map(quoteString)}]` : quoteString(String(value));
      return { start: start - site.start, end: end - site.start, text };
    });
    const expression = tokens.source.slice(site.start, site.end).edit(values).text;
    const value = (await this.ask(`SELECT ${expression}`).catch(() => undefined))?.rows[0]?.[0];
    if (Array.isArray(value)) return value.every((item) => typeof item === 'string') ? value : undefined;
    return typeof value === 'string' ? value : undefined;
  }

  private async viewAt({ parts }: RelationRead) {
    this.views ??= this.ask(VIEWS);
    const [name, schema = this.schema] = parts.map(({ text }) => text).reverse();
    const row = (await this.views).rows.find((view) => isSame(view[0], schema) && isSame(view[1], name));
    return row && { schema, name, sql: String(row[2]) };
  }
}

/** Puts `sql` in place of a site. A parameter that stood there must stay in the statement. */
export function pathEdit(tokens: Tokens, { start, end }: FileSite, sql: string): Edit {
  const hasParameter = tokens.code.some((one) => one.kind === 'parameter' && one.start >= start && one.end <= end);
  return {
    start,
    end,
    text: hasParameter ? `(CASE WHEN true THEN ${sql} ELSE ${tokens.sql.slice(start, end)} END)` : sql,
  };
}

/** From CREATE VIEW as the catalog prints it. */
function viewParts(sql: string): { columns: string; query: string } {
  const tokens = new Tokens(sql, STANDARD_QUOTING);
  const as = tokens.find(tokens.all, (at) => tokens.keyword(at) === 'as');
  const end = tokens.find(tokens.all, (at) => tokens.key(at) === ';');
  const columns = tokens.key(as - 1) === ')' ? tokens.slice({ from: tokens.partner(as - 1), to: as }).text : '';
  return { columns, query: tokens.slice({ from: as + 1, to: end }).text };
}

function isSame(one: Cell | undefined, other: string | undefined): boolean {
  return String(one).toLowerCase() === other?.toLowerCase();
}
