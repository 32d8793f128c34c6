import type { MappedText, Text } from '../../../diagnostics/index.js';
import { type NamedTable, type Range, statementRanges, Tokens } from '../../../sql/index.js';
import { columnComment, viewComment } from './definition.js';
import { SPARK_QUOTING } from './translate.js';

/** `note` changes a comment or a property, and nothing that a query would see. */
export type Effect = 'read' | 'rows' | 'note' | 'alter' | 'create' | 'temporary' | 'drop' | 'other';

/** The relation that a statement is about. */
export interface Subject extends NamedTable {
  readonly parts: readonly string[];
  readonly end: number;
}

export interface Statement {
  readonly text: MappedText;
  readonly effect: Effect;
  readonly subject?: Subject;
}

/** Each matches the first words of a statement, up to its subject's name. */
const FORMS: readonly (readonly [RegExp, Effect])[] = [
  [
    /^(insert (into|overwrite)( table)?|merge( with schema evolution)? into|update|delete from|truncate( table)?) /,
    'rows',
  ],
  [/^comment on table /, 'note'],
  [/^alter (table|view) /, 'alter'],
  [/^create( or replace)? temp(orary)? table( if not exists)? /, 'temporary'],
  [/^(create( or replace)?|replace) (table|view)( if not exists)? /, 'create'],
  [/^drop (table|view)( if exists)? /, 'drop'],
  [/^(desc(ribe)?( table)?( extended)?|show create table|show tblproperties|show columns (in|from)) /, 'read'],
];
const READS = /^(select|from|values|table|\(|show|explain|set|reset|use|declare|create( or replace)? temp(orary)?) /;
const NOTE = /^(set tblproperties |unset tblproperties |write |(alter|change)( column)? \S+( \. \S+)* comment )/;
const VERBS = new Set(['select', 'insert', 'merge', 'update', 'delete']);

/** The statements of a text, in the forms that Spark has. */
export function statementsOf(script: Text): Statement[] {
  const tokens = new Tokens(script, SPARK_QUOTING);
  return statementRanges(tokens.code).flatMap((range) => {
    const text = inSparkForm(tokens, range);
    return text ? classify(text) : [];
  });
}

/** Hooks that were written for another target may hold these statements. */
function inSparkForm(tokens: Tokens, { from, to }: Range): MappedText | undefined {
  const words = wordsOf(tokens, { from, to });
  // Iceberg records its statistics as it writes. Nor has it indexes, so only a unique one is an error.
  if (/^(analyze (?!tables? )|create index )/.test(words)) return undefined;
  const name = { from: from + 3, to: tokens.nameEnd(from + 3) };
  if (tokens.key(name.to) !== 'is') return tokens.slice({ from, to });
  const comment = tokens.key(name.to + 1) === 'null' ? "''" : tokens.slice({ from: name.to + 1, to });
  if (words.startsWith('comment on view ')) return viewComment(tokens.slice(name), comment);
  if (words.startsWith('comment on column ') && name.to > name.from + 1) {
    const table = tokens.slice({ ...name, to: name.to - 2 });
    return columnComment(table, tokens.slice({ ...name, from: name.to - 1 }), comment);
  }
  return tokens.slice({ from, to });
}

function classify(text: MappedText): Statement {
  const tokens = new Tokens(text, SPARK_QUOTING);
  const verb = /^(with|from)$/.test(tokens.key(0)) ? tokens.find(tokens.all, (at) => VERBS.has(tokens.key(at))) : 0;
  if (verb === tokens.length) return { text, effect: 'read' };
  const words = wordsOf(tokens, { from: verb, to: tokens.length });
  for (const [form, effect] of FORMS) {
    const [lead] = form.exec(words) ?? [];
    if (!lead) continue;
    const at = verb + lead.split(' ').length - 1;
    if (!tokens.isWordOrQuoted(at)) return { text, effect };
    const { parts, to, start, end } = tokens.dottedName(at);
    const rest = wordsOf(tokens, { from: to, to: tokens.length });
    const unaliased = /^(merge|update|delete)/.test(lead) && /^((using|set|where) |$)/.test(rest);
    const subject = {
      parts: parts.map((part) => (part.quoted ? part.text : part.text.toLowerCase())),
      start,
      end,
      unaliased,
    };
    return { text, effect: effect === 'alter' && NOTE.test(rest) ? 'note' : effect, subject };
  }
  return { text, effect: READS.test(words) ? 'read' : 'other' };
}

/** The first tokens, each followed by a space. */
function wordsOf(tokens: Tokens, { from, to }: Range): string {
  return tokens
    .keys({ from, to: Math.min(from + 12, to) })
    .map((key) => `${key || '?'} `)
    .join('');
}
