import type { Text } from '../../diagnostics/index.js';
import { QUERY_STARTS, SET_OPERATORS, words } from '../lexer/keywords.js';
import type { Quoting } from '../lexer/lexer.js';
import { unquote } from '../lexer/strings.js';
import { isCloser, isOpener, Tokens } from '../lexer/tokens.js';
import { type WithClause, withClauseAt } from '../statements/with-clause.js';
import { calledFunction, castType, volatileSyntax } from './calls.js';
import { CteScope, type NameRules, type OpenCte } from './cte-scope.js';
import { exportedFile } from './exported-file.js';
import { callArguments } from './literal.js';
import type { FileRead, QueryReads, TableFunctionCall, TablePosition } from './query-reads.js';
import { aliasAt, endsFromClause, isFromClause, isTableQuery } from './table-syntax.js';

/**
 * Works on any statement, on several, and on a definition (`AS …`). Never fails. Given only the quoting, it takes a
 * name for a CTE's whatever its case and quotes.
 */
export function readQuery(text: Text, dialect: Quoting | NameRules): QueryReads {
  return 'fold' in dialect ? readsOf(new Tokens(text, dialect.quoting), dialect) : readsOf(new Tokens(text, dialect));
}

export function readsOf(tokens: Tokens, rules?: NameRules): QueryReads {
  return new ReadScanner(tokens, rules).scan();
}

/** What is known inside one pair of brackets, or at the top of a statement. */
interface Frame {
  readonly opener: number;
  readonly cteMark: number;
  /** `start`: no query has begun, or a set operator has just ended one. `from`: a comma brings a table. */
  clause: 'start' | 'from' | 'other';
  /** What the next token is: a table that may have an alias, one that may not, or anything else. */
  expects: 'table' | 'bare table' | undefined;
  /** The frame itself stands in table position. */
  readonly isTable: boolean;
  /** JOIN is syntax only after a table. */
  hasTable: boolean;
  /** In DELETE and MERGE the first USING brings tables. */
  awaitsUsing: boolean;
  isMerge: boolean;
}

const DESCRIBERS = words('describe desc summarize show');
const PIVOTS = words('pivot unpivot pivot_wider pivot_longer');

/** One pass over the tokens with a stack of frames, so neither length nor nesting has a limit. */
class ReadScanner {
  private readonly relations: TablePosition[] = [];
  private readonly tableFunctions: TableFunctionCall[] = [];
  private readonly files: FileRead[] = [];
  private readonly functions = new Set<string>();
  private readonly casts = new Set<string>();
  private readonly ctes: OpenCte[] = [];
  private hasQualifiedCall = false;
  private volatile: string | undefined;
  private readonly scope: CteScope;
  private readonly outer: Frame[] = [];
  private frame: Frame;
  /** The CTE that becomes visible at a token. */
  private readonly reveals = new Map<number, OpenCte>();
  /** Stretches ahead that hold neither reads nor calls, such as the head of a CTE: from start to end. */
  private readonly jumps = new Map<number, number>();

  constructor(
    private readonly tokens: Tokens,
    rules: NameRules | undefined,
  ) {
    this.scope = new CteScope(rules);
    this.frame = this.newFrame(-1, false);
  }

  scan(): QueryReads {
    for (let at = 0; at < this.tokens.length; ) at = this.step(at);
    const { tokens, relations, tableFunctions, files, hasQualifiedCall, volatile, ctes } = this;
    const [functions, casts, exported] = [[...this.functions], [...this.casts], exportedFile(tokens, tokens.all)];
    return { relations, tableFunctions, files, functions, hasQualifiedCall, casts, exported, volatile, ctes };
  }

  /** Takes in the token at `at`, and gives the index of the next one to look at. */
  private step(at: number): number {
    const { tokens, frame } = this;
    const key = tokens.key(at);
    const revealed = this.reveals.size > 0 && this.reveals.get(at);
    if (revealed) this.scope.show(revealed);
    const jump = this.jumps.size > 0 ? this.jumps.get(at) : undefined;
    if (jump !== undefined) return jump;
    if (frame.expects) {
      const next = this.table(at);
      if (next !== undefined) return next;
    }
    if (isOpener(key)) return this.open(at, false);
    if (isCloser(key)) return this.close(at);
    if (key === ';') {
      this.scope.restore(0);
      this.outer.length = 0;
      this.frame = this.newFrame(at, false);
    } else if (key === ',') {
      if (frame.clause === 'from') frame.expects = 'table';
    } else if (tokens.kind(at) !== 'symbol') {
      const called = calledFunction(tokens, at);
      this.volatile ??= volatileSyntax(tokens, at);
      const type = castType(tokens, at, frame.opener);
      if (type !== undefined) this.casts.add(type);
      const next = this.keyword(at);
      if (next !== undefined) return next;
      if (called !== undefined) this.call(called, at);
    }
    return at + 1;
  }

  private newFrame(opener: number, isTable: boolean): Frame {
    const first = this.tokens.key(opener + 1);
    const isJoin = isTable && !QUERY_STARTS.has(first) && !DESCRIBERS.has(first);
    const holdsTables = isJoin || this.tokens.match(opener - 1, 'inherits', '(');
    return {
      opener,
      cteMark: this.scope.mark,
      clause: holdsTables ? 'from' : 'start',
      expects: holdsTables ? 'table' : undefined,
      isTable,
      hasTable: false,
      awaitsUsing: false,
      isMerge: false,
    };
  }

  private open(at: number, isTable: boolean): number {
    this.outer.push(this.frame);
    this.frame = this.newFrame(at, isTable);
    return at + 1;
  }

  private close(at: number): number {
    const { cteMark, isTable } = this.frame;
    const parent = this.outer.pop();
    if (!parent) return at + 1;
    this.scope.restore(cteMark);
    this.frame = parent;
    return isTable ? aliasAt(this.tokens, at + 1).end : at + 1;
  }

  /** Acts on a word that shapes the statement, and gives the next index. Undefined for any other word. */
  private keyword(at: number): number | undefined {
    const { tokens, frame } = this;
    const key = tokens.keyword(at);
    const previous = tokens.keyword(at - 1);
    // Once a query has begun, any word may be an alias: `SELECT 1 AS from`.
    if (key === '' || (previous === 'as' && frame.clause !== 'start')) return undefined;
    if (key === 'from') return isFromClause(tokens, at, frame.opener) ? this.expect(at, 'table', 'from') : undefined;
    if (key === 'join') return frame.hasTable ? this.expect(at, 'table') : undefined;
    if (key === 'table') return isTableQuery(tokens, at) ? this.expect(at, 'bare table', 'other') : undefined;
    if (key === 'with') return this.withClause(at);
    if (key === 'references' || (key === 'of' && previous === 'partition')) return this.bareName(at + 1);
    if (key === 'like' && (previous === '(' || previous === ',')) return this.bareName(at + 1);
    if (key === 'using' && frame.awaitsUsing) {
      frame.awaitsUsing = false;
      return this.expect(at, 'table', 'from');
    }
    if (SET_OPERATORS.has(key)) frame.clause = 'start';
    else if (key === 'select' || (frame.isMerge && key === 'matched')) frame.clause = 'other';
    else if (frame.clause === 'start') return this.verb(at);
    else if (frame.clause === 'from' && endsFromClause(tokens, at)) frame.clause = 'other';
    return undefined;
  }

  private expect(at: number, what: Frame['expects'], clause = this.frame.clause): number {
    this.frame.expects = what;
    this.frame.clause = clause;
    return at + 1;
  }

  /** A word before any SELECT or FROM, where a statement or a query may begin. */
  private verb(at: number): number | undefined {
    const { tokens, frame } = this;
    const key = tokens.key(at);
    const next = tokens.key(at + 1);
    const tableFollows = tokens.isName(at + 1) || tokens.kind(at + 1) === 'string';
    if (PIVOTS.has(key) && (tableFollows || next === '(')) return this.expect(at, 'table', 'other');
    if ((key === 'delete' && next === 'from') || (key === 'merge' && next === 'into')) {
      frame.awaitsUsing = true;
      frame.isMerge = key === 'merge';
      return this.expect(at + 1, undefined, 'other');
    }
    if (key === 'insert' || key === 'into') return key === 'into' ? this.insertTarget(at + 1) : at + 1;
    if (at !== frame.opener + 1 || QUERY_STARTS.has(next) || !tableFollows) return undefined;
    if (DESCRIBERS.has(key)) return this.expect(at, 'bare table', 'other');
    return key === 'copy' ? this.copy(at + 1) : undefined;
  }

  private insertTarget(name: number): number {
    const end = this.tokens.nameEnd(name);
    return this.tokens.key(end) === 'as' ? end + 2 : end;
  }

  private copy(name: number): number {
    const { tokens } = this;
    const nameEnd = tokens.nameEnd(name);
    const direction = tokens.key(nameEnd) === '(' ? tokens.after(nameEnd) : nameEnd;
    if (tokens.key(direction) === 'to') this.bareName(name);
    else if (tokens.kind(direction + 1) === 'string') this.file(direction + 1);
    else this.volatile ??= 'COPY FROM';
    return tokens.find({ from: direction, to: tokens.length }, (at) => tokens.key(at) === ';');
  }

  private withClause(at: number): number | undefined {
    const { tokens } = this;
    const clause = withClauseAt(tokens, at);
    if (!clause) return undefined;
    this.frame.clause = 'start';
    for (const { name, body } of clause.ctes) {
      const place = { start: tokens.start(name), end: tokens.end(name), clause: tokens.start(at) };
      const cte: OpenCte = { name: tokens.identifier(name), ...place, uses: [] };
      this.ctes.push(cte);
      this.jumps.set(name, body);
      this.reveals.set(tokens.after(body), cte);
      const recursion = this.recursionStart(clause, body);
      if (recursion !== undefined) this.reveals.set(recursion, cte);
    }
    return clause.recursive ? at + 2 : at + 1;
  }

  /** A recursive CTE sees itself after its last UNION. Before that, DuckDB reads a table of the same name. */
  private recursionStart(clause: WithClause, body: number): number | undefined {
    if (!clause.recursive) return undefined;
    const { tokens } = this;
    let opener = body;
    for (;;) {
      const { from, to } = tokens.inside(opener);
      const first = withClauseAt(tokens, from)?.end ?? from;
      if (tokens.key(first) === '(' && tokens.after(first) === to) {
        opener = first;
        continue;
      }
      let union: number | undefined;
      for (let at = first; at < to; at = tokens.after(at)) if (tokens.keyword(at) === 'union') union = at;
      // The body's own CTEs may hold the recursive part.
      return union !== undefined && first > from ? from : union;
    }
  }

  /** Takes in what stands in table position, and gives the next index. Undefined if it is no table. */
  private table(at: number): number | undefined {
    const { tokens, frame } = this;
    const key = tokens.key(at);
    if (key === 'lateral' || key === 'only') return at + 1;
    if (tokens.key(at + 1) === ':' && key !== '(') return at + 2;
    const takesAlias = frame.expects === 'table' && tokens.key(at - 1) !== ':';
    frame.expects = undefined;
    frame.hasTable = true;
    if (key === '(') return this.open(at, true);
    if (tokens.match(at, 'rows', 'from', '(')) return this.open(at + 2, true);
    if (tokens.match(at, 'table', '(')) return this.open(at + 1, true);
    if (tokens.match(at, 'values', '(')) return this.valuesList(at + 1);
    // DuckDB takes a string for a table's name, unless it has a file's extension.
    if (tokens.kind(at) === 'string' && tokens.written(at).includes('.')) {
      this.file(at);
      return aliasAt(tokens, at + 1).end;
    }
    if (!tokens.isName(at) && tokens.kind(at) !== 'string') return undefined;
    const end = tokens.nameEnd(at);
    if (tokens.key(end) === '(') return this.tableFunction(at, end, takesAlias);
    const alias = aliasAt(tokens, end);
    this.relation(this.position(at, takesAlias && !alias.found));
    return takesAlias ? alias.end : end;
  }

  /** DuckDB's `FROM VALUES (1), (2) t(x)`: its commas bring rows. */
  private valuesList(firstRow: number): number {
    let row = firstRow;
    while (this.tokens.match(this.tokens.after(row), ',', '(')) {
      this.jumps.set(this.tokens.after(row), this.tokens.after(row) + 1);
      row = this.tokens.after(row) + 1;
    }
    this.skipAliasAt(this.tokens.after(row));
    return firstRow;
  }

  private tableFunction(at: number, opener: number, takesAlias: boolean): number {
    const { tokens } = this;
    const after = tokens.after(opener);
    const name = tokens.identifier(opener - 1).text.toLowerCase();
    const position = this.position(at, takesAlias && !aliasAt(tokens, after).found);
    const end = tokens.end(after - 1);
    this.tableFunctions.push({ ...position, end, name, arguments: callArguments(tokens, opener) });
    this.call(name, opener - 1);
    // As an aggregate it is harmless. In this place DuckDB gives it a table by name.
    if (name === 'histogram') this.volatile ??= 'the table function histogram';
    this.skipAliasAt(after);
    return opener;
  }

  private call(name: string, at: number): void {
    this.functions.add(name);
    this.hasQualifiedCall ||= this.tokens.key(at - 1) === '.';
  }

  private skipAliasAt(at: number): void {
    const { end } = aliasAt(this.tokens, at);
    if (end > at) this.jumps.set(at, end);
  }

  private bareName(at: number): number | undefined {
    if (!this.tokens.isName(at)) return undefined;
    const end = this.tokens.nameEnd(at);
    this.relation(this.position(at, false));
    return end;
  }

  private position(at: number, unaliased: boolean): TablePosition {
    const { parts, start, end } = this.tokens.dottedName(at);
    return { parts, start, end, unaliased };
  }

  private relation(position: TablePosition): void {
    const [first, second, third] = position.parts;
    const cte = first && !second ? this.scope.find(first) : undefined;
    if (cte) cte.uses.push(position);
    // DuckDB's `recurring.name` is all the rows that a recursive CTE has so far.
    else if (!(second && !third && first?.text.toLowerCase() === 'recurring' && this.scope.find(second))) {
      this.relations.push(position);
    }
  }

  private file(at: number): void {
    const { tokens } = this;
    this.files.push({ path: unquote(tokens.written(at)), start: tokens.start(at), end: tokens.end(at) });
  }
}
