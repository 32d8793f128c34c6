import { didYouMean, fail } from '../diagnostics/index.js';
import { type Identifier, identifierSql, type Quoting, quoteString, type Relation, Tokens } from '../sql/index.js';
import type { Column, Target } from '../targets/index.js';

/** The parts of `schema.table` as SQL reads it. Any other text, such as `not-nulls`, is one name as it stands. */
function nameParts(text: string, quoting: Quoting): readonly Identifier[] {
  const tokens = new Tokens(text, quoting);
  const { parts, to } = tokens.dottedName(0);
  const isWhole = to === tokens.length && tokens.comments.length === 0 && !tokens.code.at(-1)?.unclosed;
  return isWhole && tokens.isWordOrQuoted(0) ? parts : [{ text, quoted: true }];
}

/** The relation of the target's own database that a user's `table` or `schema.table` means. */
export function relationNamed(text: string, { dialect, info }: Target): Relation {
  const stored = nameParts(text, dialect.quoting).map((part) => (part.quoted ? part.text : dialect.fold(part.text)));
  const [name = '', schema = info.schema, more] = stored.reverse();
  const problem = more === undefined ? dialect.nameProblem(name) : 'write table or schema.table';
  return problem ? fail(`"${text}" cannot name a table: ${problem}`) : { schema, name };
}

/** A user's name of a table or data file, as it stands after FROM. No part of it is SQL or a template. */
export function tableSql(text: string, { dialect }: Target): string {
  const isFile = /\.(csv|tsv|parquet|json|jsonl|ndjson)(\.gz|\.zst)?$/i.test(text);
  const sql = isFile ? quoteString(text) : nameParts(text, dialect.quoting).map(identifierSql).join('.');
  return withoutTemplates(sql);
}

/** The column that a user's name means: as it is written, or else in any letter case. `owner` is for messages. */
export function columnNamed(columns: readonly Column[], wanted: string, owner: string): Column {
  const names = columns.map(({ name }) => name);
  return (
    columns.find(({ name }) => name === wanted) ??
    columns.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
    fail(`${owner} has no column "${wanted}"`, {
      hint: didYouMean(wanted, names) ?? `its columns are ${names.join(', ')}`,
    })
  );
}

/** A template that renders as exactly this text. */
export function withoutTemplates(text: string): string {
  return text.replace(/\{(?=[{%#])/g, "{{ '{' }}");
}
