import { type Diagnostic, type MappedText, mapped, warning } from '../../diagnostics/index.js';
import type { Lookups } from '../../render/index.js';
import {
  mentionedWords,
  QUERY_STARTS,
  type Queryable,
  type Range,
  readQuery,
  statementRanges,
  Tokens,
  words,
} from '../../sql/index.js';
import type { Dialect, Draft, TableData } from '../../targets/index.js';
import { carriedRows } from './carried-rows.js';

const CARRIED = '_slsb_carried';
const SHOWING = words('show describe desc summarize explain');
const WRITING = words('insert update delete merge into');

/** A statement to repeat. With `rows`, it reads them from a temporary table in the place of its own query. */
interface Write {
  readonly statement: MappedText;
  readonly rows?: TableData;
}

/** What tests' templates write inside a draft, in a form that can be written again after a rollback. */
export class TestWrites {
  private readonly writes: Write[] = [];
  /** About statements that make sense only with the unpublished tables. */
  readonly lost: Diagnostic[] = [];

  constructor(
    private readonly dialect: Dialect,
    /** The lower-case names of the relations that the draft has made. */
    private readonly unpublished: () => ReadonlySet<string>,
  ) {}

  get isEmpty(): boolean {
    return this.writes.length === 0;
  }

  /** The same look-ups, whose writes are noted. */
  watching(lookups: Lookups, database: Queryable): Lookups {
    return {
      ...lookups,
      query: async (script) => {
        const tokens = new Tokens(script, this.dialect.quoting);
        const ranges = statementRanges(tokens.code);
        if (ranges.every((range) => onlyReads(tokens, range))) return lookups.query(script);
        let result: Awaited<ReturnType<Lookups['query']>> = { columns: [], rows: [] };
        for (const range of ranges) {
          const write = onlyReads(tokens, range) ? undefined : await this.repeatable(tokens, range, database);
          result = await lookups.query(tokens.slice(range));
          if (write) this.writes.push(write);
        }
        return result;
      },
    };
  }

  async repeat(draft: Draft): Promise<void> {
    for (const { statement, rows } of this.writes) {
      if (rows) await draft.createTemporary(CARRIED, rows);
      await draft.query(statement);
    }
  }

  private async repeatable(tokens: Tokens, range: Range, database: Queryable): Promise<Write | undefined> {
    const { quoting } = this.dialect;
    const query = storedQuery(tokens, range);
    const isCarried = query && readQuery(tokens.slice(query), quoting).relations.length > 0;
    const tail = query && query.to < range.to ? tokens.slice({ from: query.to, to: range.to }) : '';
    const statement = isCarried
      ? mapped`${tokens.slice({ from: range.from, to: query.from })} SELECT * FROM ${CARRIED} WHERE true ${tail}`
      : tokens.slice(range);
    const unpublished = this.unpublished();
    const name = mentionedWords(statement.text, quoting).find((word) => unpublished.has(word));
    if (name === undefined)
      return {
        statement,
        rows: isCarried ? await carriedRows(database, this.dialect, tokens.slice(query)) : undefined,
      };
    const message = `this statement of a test is undone together with the new "${name}"`;
    const hint = 'what CREATE TABLE … AS and INSERT … SELECT store elsewhere is kept';
    this.lost.push(warning(message, { span: tokens.span(range.from), hint }));
    return undefined;
  }
}

function onlyReads(tokens: Tokens, range: Range): boolean {
  const verb = tokens.key(range.from);
  if (SHOWING.has(verb)) return true;
  return (verb === '(' || QUERY_STARTS.has(verb)) && !tokens.keys(range).some((key) => WRITING.has(key));
}

/** The query of a `CREATE TABLE … AS` or an `INSERT`. */
function storedQuery(tokens: Tokens, range: Range): Range | undefined {
  const startsQuery = (at: number): boolean =>
    tokens.key(at) === '(' ? startsQuery(at + 1) : tokens.key(at) !== 'table' && QUERY_STARTS.has(tokens.keyword(at));
  const from = tokens.find(range, startsQuery);
  const head = tokens.keys({ from: range.from, to: from });
  const stores = head[0] === 'insert' || (head[0] === 'create' && head.includes('table') && head.at(-1) === 'as');
  if (!stores || from === range.to) return undefined;
  const endsQuery = (at: number) =>
    tokens.match(at, 'on', 'conflict') || tokens.keyword(at) === 'returning' || tokens.match(at, 'with', 'no', 'data');
  return { from, to: tokens.find({ from, to: range.to }, endsQuery) };
}
