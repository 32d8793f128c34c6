import { type Edit, MappedText, type Text } from '../diagnostics/index.js';
import { type StringRole, stringRoles } from './hook-strings.js';
import { RESERVED, SYNTAX, words } from './lexer/keywords.js';
import { type Quoting, type Token, wordEnd } from './lexer/lexer.js';
import { type StatementText, splitStatements } from './lexer/split.js';
import { type Substitution, substituteInside, unquote } from './lexer/strings.js';
import { Tokens } from './lexer/tokens.js';
import { identifierSql } from './names.js';

const PLACEHOLDERS = ['table', 'indices', 'columns', 'from'] as const;
/** Words that are not reserved, but that a list of columns follows. */
const BEFORE_LIST = words('set of exclude');

export type Placeholder = (typeof PLACEHOLDERS)[number];

/** `sql` goes in code, `bare` in strings, quoted names and comments. */
export interface PlaceholderName {
  readonly sql: string;
  readonly bare: string;
}

export interface PlaceholderValues {
  readonly table: PlaceholderName;
  readonly indices: readonly PlaceholderName[];
  readonly columns: readonly PlaceholderName[];
  readonly from: readonly PlaceholderName[];
}

interface Mention {
  /** Undefined for `%%`. */
  readonly placeholder: Placeholder | undefined;
  readonly start: number;
  readonly end: number;
  /** The string, quoted name or comment that it stands in. */
  readonly within?: Token;
  /** The start of a name that it completes, as in `index_on_%table`. */
  readonly prefix?: Token;
}

export function placeholdersIn(hook: Text, quoting: Quoting): Set<Placeholder> {
  return new Set(mentionsIn(MappedText.from(hook).text, quoting).flatMap(({ placeholder }) => placeholder ?? []));
}

/** The hook's statements, without those that use `%indices` when there are none. */
export function fillPlaceholders(hook: Text, values: PlaceholderValues, quoting: Quoting): StatementText[] {
  return splitStatements(hook, quoting).flatMap(({ text, commentOnly }) => {
    const mentions = mentionsIn(text.text, quoting);
    const needsIndices = mentions.some(
      ({ placeholder, within }) => placeholder === 'indices' && (commentOnly || within?.kind !== 'comment'),
    );
    if (needsIndices && values.indices.length === 0) return [];
    return [{ text: text.edit(editsFor(text.text, mentions, values)), commentOnly }];
  });
}

function editsFor(sql: string, mentions: readonly Mention[], values: PlaceholderValues): Edit[] {
  const edits: Edit[] = [];
  const enclosed = new Map<Token, Substitution[]>();
  for (const { placeholder, start, end, within, prefix } of mentions) {
    const names = placeholder ? [values[placeholder]].flat() : [{ sql: '%', bare: '%' }];
    const bare = names.map((name) => name.bare).join(', ');
    if (within) {
      if (!enclosed.has(within)) enclosed.set(within, []);
      enclosed.get(within)?.push({ start, end, text: bare });
    } else if (prefix) {
      const text = identifierSql({ text: sql.slice(prefix.start, start) + bare, quoted: false });
      edits.push({ start: prefix.start, end, text });
    } else edits.push({ start, end, text: names.map((name) => name.sql).join(', ') });
  }
  return [...edits, ...[...enclosed].flatMap(([token, inside]) => substituteInside(sql, token, inside))];
}

/** A statement that names no placeholder is plain SQL, so its `%%` stays too. */
function mentionsIn(sql: string, quoting: Quoting): Mention[] {
  if (!sql.includes('%')) return [];
  const mentions = mentionsInCode(new Tokens(sql, quoting));
  const isUsed = ({ placeholder, end, within }: Mention) =>
    placeholder !== undefined || placeholderAt(sql, end) !== undefined || !within;
  return mentions.some((mention) => mention.within?.kind !== 'comment' && isUsed(mention))
    ? mentions
    : mentions.filter(({ within }) => within?.kind === 'comment');
}

function mentionsInCode(tokens: Tokens): Mention[] {
  const { sql } = tokens;
  const roles = stringRoles(tokens);
  const mentions: Mention[] = [];
  for (const [at, token] of tokens.code.entries()) {
    if (token.kind === 'string' || token.kind === 'quoted') {
      mentions.push(...mentionsInString(tokens, token, roles.get(at) ?? 'text'));
    }
    const lastEnd = mentions.at(-1)?.end ?? 0;
    const sign = token.key === '%' && token.start >= lastEnd && signAt(sql, token.start);
    if (!sign) continue;
    const followsOperand = isOperand(tokens, at - 1) && lastEnd !== tokens.end(at - 1);
    const before = tokens.code[at - 1];
    if (!sign.placeholder) {
      // With no operand before it, `%%` is an operator of PostgreSQL's hstore.
      if (isOperand(tokens, at - 1)) mentions.push(sign);
    } else if (!followsOperand) mentions.push(sign);
    else if (tokens.touches(at)) {
      if (sign.placeholder === 'table' && before?.kind === 'word') mentions.push({ ...sign, prefix: before });
    } else if (SYNTAX.has(sign.placeholder)) mentions.push(sign);
  }
  const inComments = tokens.comments.flatMap((within) => signsIn(sql, within).mentions);
  return [...mentions, ...inComments].sort((a, b) => a.start - b.start);
}

function mentionsInString({ sql, quoting }: Tokens, within: Token, role: StringRole): Mention[] {
  if (role === 'pattern') return [];
  if (role === 'code') {
    const offset = sql.indexOf('$', within.start + 1) + 1;
    const body = new Tokens(unquote(sql.slice(within.start, within.end)), quoting);
    return mentionsInCode(body).map(({ placeholder, start, end }) => ({
      placeholder,
      start: start + offset,
      end: end + offset,
      within,
    }));
  }
  const { mentions, others } = signsIn(sql, within);
  if (role === 'format') return mentions.filter(({ placeholder }) => placeholder);
  // `'%table%'` and `'%table leg%'` are patterns wherever they stand, since they may be matched later.
  const isWildcard = (at: number) =>
    mentions.some(({ placeholder, end }) => placeholder && end === at) ||
    (`'"$`.includes(sql.charAt(at + 1)) && Number.isNaN(Number.parseInt(sql.charAt(at - 1), 10)));
  return others.some(isWildcard) ? [] : mentions;
}

/** The placeholders and `%%` in a token, and the places of its other percent signs. */
function signsIn(sql: string, within: Token): { mentions: Mention[]; others: number[] } {
  const mentions: Mention[] = [];
  const others: number[] = [];
  for (let at = within.start; at < within.end; at++) {
    if (sql[at] !== '%') continue;
    const sign = signAt(sql, at);
    if (sign) mentions.push({ ...sign, within });
    else others.push(at);
    if (sign) at = sign.end - 1;
  }
  return { mentions, others };
}

function signAt(sql: string, start: number): Mention | undefined {
  if (sql[start + 1] === '%') return { placeholder: undefined, start, end: start + 2 };
  const placeholder = placeholderAt(sql, start + 1);
  return placeholder && { placeholder, start, end: start + 1 + placeholder.length };
}

function placeholderAt(sql: string, start: number): Placeholder | undefined {
  const word = sql.slice(start, nameEnd(sql, start));
  return PLACEHOLDERS.find((name) => name === word);
}

/** A `$` ends the name, since it may close a dollar quote. */
function nameEnd(sql: string, start: number): number {
  const dollar = sql.slice(start, wordEnd(sql, start)).indexOf('$');
  return dollar === -1 ? wordEnd(sql, start) : start + dollar;
}

/** After an operand, `%` is the remainder: `n%columns` and `n %columns`, but not `DISTINCT ON (n) %columns`. */
function isOperand(tokens: Tokens, at: number): boolean {
  const key = tokens.keyword(at);
  if (key === ')') return !tokens.match(tokens.partner(at) - 2, 'distinct', 'on');
  if (tokens.kind(at) === 'word') return key === 'end' || !(RESERVED.has(key) || BEFORE_LIST.has(key));
  return key === ']' || (at >= 0 && tokens.kind(at) !== 'symbol');
}
