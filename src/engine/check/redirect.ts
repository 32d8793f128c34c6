import type { Edit, MappedText } from '../../diagnostics/index.js';
import { type Identifier, quoteName, readQuery, type Token, tokenize, unquote } from '../../sql/index.js';
import type { StandIn } from './stand-ins.js';

export interface WrittenName {
  readonly parts: readonly Identifier[];
  readonly start: number;
  readonly end: number;
  /** Positions among the tokens of its first part, and of what follows its last. */
  readonly at: number;
  readonly next: number;
}

const words = (list: string) => new Set(list.split(' '));
/** After these, a name is a table's even though no query reads it. */
const BEFORE_TABLE = words('into update table exists only truncate analyze analyse vacuum references copy');
const AFTER_BARE_TARGET = words('( ; set using where values select with from by default returning overriding table');

export function codeTokens(sql: string): Token[] {
  return tokenize(sql).filter(({ kind }) => kind !== 'comment');
}

/** Every name among the tokens, with its dotted parts. */
export function writtenNames(sql: string, tokens: readonly Token[]): WrittenName[] {
  const isName = (at: number) => tokens[at]?.kind === 'word' || tokens[at]?.kind === 'quoted';
  return tokens.flatMap(({ start }, at) => {
    if (!isName(at) || tokens[at - 1]?.key === '.') return [];
    let next = at + 1;
    while (tokens[next]?.key === '.' && isName(next + 1)) next += 2;
    const own = tokens.slice(at, next).filter(({ key }) => key !== '.');
    const parts = own.map(({ kind, start, end }) => {
      const text = sql.slice(start, end);
      return kind === 'quoted' ? { text: unquote(text), quoted: true } : { text, quoted: false };
    });
    return [{ parts, start, end: own.at(-1)?.end ?? start, at, next }];
  });
}

/** Makes a statement reach stand-ins. Each keeps its relation's name as an alias, for the columns that it qualifies. */
export function redirect(
  statement: MappedText,
  find: (parts: readonly Identifier[]) => StandIn | undefined,
): { sql: MappedText; used: Set<StandIn> } {
  const { text } = statement;
  const tokens = codeTokens(text);
  const reads = new Map(readQuery(statement).relations.map((read) => [read.start, read]));
  const verb = tokens[0]?.key;
  const isDefinition = verb === 'create' || verb === 'comment';
  const used = new Set<StandIn>();
  const edits: Edit[] = [];
  for (const { parts, start, end, at, next } of writtenNames(text, tokens)) {
    const [earlier, before] = [tokens[at - 2]?.key, tokens[at - 1]?.key ?? ''];
    const after = tokens[next]?.key;
    const written = (index: number) => text.slice(tokens[index]?.start, tokens[index]?.end);
    const read = reads.get(start);
    const isTarget = before === 'into' || before === 'update' || (earlier === 'delete' && before === 'from');
    const isTable = read || isTarget || BEFORE_TABLE.has(before) || (isDefinition && before === 'on');
    const isCommented = verb === 'comment' && before === 'column';
    const isQualifier = !isTable && (after === '.' || parts.length > 2 || isCommented);
    const tableParts = isQualifier && after !== '.' ? parts.slice(0, -1) : parts;
    const standIn = isTable || (isQualifier && (tableParts.length > 1 || isCommented)) ? find(tableParts) : undefined;
    if (!standIn) continue;
    used.add(standIn);
    const last = at + 2 * (tableParts.length - 1);
    if (isQualifier) {
      const qualifier = isCommented ? quoteName(standIn.name) : written(last);
      edits.push({ start, end: tokens[last]?.end ?? end, text: qualifier });
    } else {
      const takesAlias = isTarget ? after === undefined || AFTER_BARE_TARGET.has(after) : read?.unaliased;
      edits.push({ start, end, text: ` ${quoteName(standIn.name)}${takesAlias ? ` AS ${written(last)}` : ''} ` });
    }
  }
  return { sql: statement.edit(edits), used };
}
