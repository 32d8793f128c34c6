import { type Edit, MappedText, mapped, type Text } from '../diagnostics/index.js';
import { QUERY_STARTS, SET_OPERATORS } from './lexer/keywords.js';
import type { Quoting } from './lexer/lexer.js';
import { embeddable } from './lexer/split.js';
import { Tokens } from './lexer/tokens.js';
import { claimName, nameKey, quoteName } from './names.js';
import type { QueryReads, RelationRead } from './reads/query-reads.js';
import { readQuery, readsOf } from './reads/read-query.js';
import { replacementEdits } from './redirect.js';
import { withClauseAt } from './statements/with-clause.js';

export interface Snippet {
  readonly name: string;
  readonly query: MappedText;
  /** `readQuery(query)`, if the caller has it already. */
  readonly reads?: QueryReads;
}

type SnippetOf = (read: RelationRead) => string | undefined;

/** A text, with its reads of snippets picked out. */
interface Reader {
  readonly text: MappedText;
  readonly reads: QueryReads;
  readonly uses: readonly { readonly read: RelationRead; readonly snippet: string }[];
  /** The keys of the unqualified names that mean real tables. */
  readonly tables: readonly string[];
}

/**
 * `snippets` are all that the statement needs, each after those that it reads. `snippetOf` names the snippet that a
 * read means (so `main.big` can), here and in the snippets; by default an unqualified name matches, ignoring case.
 * Where a CTE's name would hide something else, the CTE is renamed.
 */
export function inlineSnippets(
  statement: MappedText,
  snippets: readonly Snippet[],
  snippetOf: SnippetOf | undefined,
  quoting: Quoting,
): MappedText {
  if (snippets.length === 0) return statement;
  const names = new Set(snippets.map(({ name }) => name));
  const resolve = snippetOf ?? matchByName(names);
  const tokens = new Tokens(statement, quoting);
  const main = readerOf(statement, readsOf(tokens), resolve, names);
  const bodies = snippets.map(({ name, query, reads = readQuery(query, quoting) }) => ({
    name,
    ...readerOf(query, reads, resolve, names),
  }));

  const taken = new Set([main, ...bodies].flatMap(({ reads, tables }) => [...tables, ...cteKeys(reads)]));
  const cteNames = new Map(snippets.map(({ name }) => [name, quoteName(claimName(name, taken))]));
  const redirect = (reader: Reader, sqlOf: (cte: string) => Text = (cte) => cte) =>
    replacementEdits(
      reader.text,
      reader.uses.map(({ read, snippet }) => ({ read, sql: sqlOf(cteNames.get(snippet) ?? snippet) })),
      quoting,
    );
  const ctes = MappedText.join(
    bodies.map(
      (body) =>
        mapped`${cteNames.get(body.name) ?? ''} AS (\n${embeddable(body.text.edit(redirect(body)), quoting).trim()}\n)`,
    ),
    ',\n',
  );

  const start = queryStart(tokens, main);
  if (start === undefined) return statement.edit(redirect(main, (cte) => mapped`(WITH ${ctes}\nSELECT * FROM ${cte})`));
  const own = withClauseAt(tokens, start);
  const offset = tokens.start(own?.ctes[0]?.name ?? start);
  const merge = { start: offset, end: offset, text: own ? mapped`${ctes},\n` : mapped`WITH ${ctes}\n` };
  const hidden = new Set(own?.recursive ? bodies.flatMap(({ tables }) => tables) : []);
  return statement.edit([merge, ...redirect(main), ...renameCtes(main, tokens.start(start), hidden, taken, quoting)]);
}

function matchByName(names: ReadonlySet<string>): SnippetOf {
  const byKey = new Map([...names].map((name) => [name.toLowerCase(), name]));
  return ({ parts: [name, second] }) => {
    if (!name || second) return undefined;
    return names.has(name.text) ? name.text : byKey.get(nameKey(name));
  };
}

function readerOf(text: MappedText, reads: QueryReads, resolve: SnippetOf, names: ReadonlySet<string>): Reader {
  const uses: { read: RelationRead; snippet: string }[] = [];
  const tables: string[] = [];
  for (const read of reads.relations) {
    const snippet = resolve(read);
    if (snippet !== undefined && names.has(snippet)) uses.push({ read, snippet });
    else if (read.parts.length === 1) tables.push(...read.parts.map(nameKey));
  }
  return { text, reads, uses, tables };
}

function cteKeys({ ctes }: QueryReads): string[] {
  return ctes.map(({ name }) => nameKey(name));
}

/** Under RECURSIVE a CTE is visible to those before it, so it would hide a table that a snippet reads. */
function renameCtes(
  main: Reader,
  clause: number,
  hidden: ReadonlySet<string>,
  taken: Set<string>,
  quoting: Quoting,
): Edit[] {
  return main.reads.ctes
    .filter((cte) => cte.clause === clause && hidden.has(nameKey(cte.name)))
    .flatMap(({ name, start, end, uses }) => {
      const sql = quoteName(claimName(nameKey(name), taken));
      return [
        { start, end, text: sql },
        ...replacementEdits(
          main.text,
          uses.map((read) => ({ read, sql })),
          quoting,
        ),
      ];
    });
}

/**
 * Where a WITH clause stands, or may stand, that every read of a snippet can see. Where there is no such place, as in
 * UPDATE, DELETE and MERGE, each read becomes a subquery.
 */
function queryStart(tokens: Tokens, main: Reader): number | undefined {
  const first = tokens.key(0);
  const as = tokens.find(tokens.all, (at) => tokens.key(at) === 'as');
  const isDefinition = first === 'as' || (first === '(' && tokens.key(tokens.after(0)) === 'as');
  if (isDefinition || first === 'create' || (tokens.match(0, 'with', '(') && as < tokens.length)) {
    return startsQuery(tokens, as + 1) ? insideParentheses(tokens, as + 1) : undefined;
  }
  if (startsQuery(tokens, 0)) return insideParentheses(tokens, 0);
  if (first !== 'insert') return undefined;
  const start = tokens.find(tokens.all, (at) => startsQuery(tokens, at));
  const tail = tokens.find(tokens.all, (at) => tokens.key(at) === 'returning' || tokens.match(at, 'on', 'conflict'));
  const visible = main.uses.every(({ read }) => read.start >= tokens.start(start) && read.start < tokens.start(tail));
  return visible && start < tokens.length ? insideParentheses(tokens, start) : undefined;
}

function startsQuery(tokens: Tokens, start: number): boolean {
  let at = start;
  while (tokens.key(at) === '(') at++;
  return QUERY_STARTS.has(tokens.keyword(at));
}

/** A query that is wholly in parentheses may have only one WITH, inside or before them. */
function insideParentheses(tokens: Tokens, start: number): number {
  let at = start;
  while (tokens.key(at) === '(' && !SET_OPERATORS.has(tokens.key(tokens.after(at)))) at++;
  return tokens.key(at) === 'with' ? at : start;
}
