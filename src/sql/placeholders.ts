import { type Edit, MappedText, type Text } from '../diagnostics/index.js';
import { RESERVED } from './lexer/keywords.js';
import { type Quoting, type Token, tokenize, wordEnd } from './lexer/lexer.js';
import { type StatementText, splitStatements } from './lexer/split.js';
import { type Substitution, substituteInside } from './lexer/strings.js';
import { identifierSql } from './names.js';

const PLACEHOLDERS = ['table', 'indices', 'columns', 'from'] as const;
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

function mentionsIn(sql: string, quoting: Quoting): Mention[] {
  if (!sql.includes('%')) return [];
  const tokens = tokenize(sql, quoting);
  const mentions: Mention[] = [];
  let index = 0;
  for (let start = sql.indexOf('%'); start !== -1; start = sql.indexOf('%', start + 1)) {
    while ((tokens[index]?.end ?? sql.length) <= start) index++;
    const within = tokens[index]?.kind === 'symbol' ? undefined : tokens[index];
    if (sql[start + 1] === '%') {
      mentions.push({ placeholder: undefined, start, end: ++start + 1, within });
      continue;
    }
    const end = nameEnd(sql, start + 1);
    const placeholder = PLACEHOLDERS.find((name) => name === sql.slice(start + 1, end));
    if (!placeholder) continue;
    const before = within ? undefined : tokens[index - 1];
    if (before?.end !== start || !isOperand(before) || mentions.at(-1)?.end === start) {
      mentions.push({ placeholder, start, end, within });
    } else if (placeholder === 'table' && before.kind === 'word') {
      mentions.push({ placeholder, start, end, prefix: before });
    }
  }
  return mentions;
}

/** A `$` ends the name, since it may close a dollar quote. */
function nameEnd(sql: string, start: number): number {
  const dollar = sql.slice(start, wordEnd(sql, start)).indexOf('$');
  return dollar === -1 ? wordEnd(sql, start) : start + dollar;
}

/** Directly after an operand, `%` is the remainder: `n%columns`. */
function isOperand({ kind, key }: Token): boolean {
  return kind === 'number' || kind === 'quoted' || key === ')' || (kind === 'word' && !RESERVED.has(key));
}
