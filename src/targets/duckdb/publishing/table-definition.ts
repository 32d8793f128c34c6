import { mentionedWords, STANDARD_QUOTING, Tokens, words } from '../../../sql/index.js';

const CONSTRAINTS = words('primary unique check foreign references');
const AFTER_TYPE = words('default not null primary unique check collate references generated using constraint');

/** Whether a column list, as the catalog writes it, has a key or a check. */
export function hasConstraints(definition: string): boolean {
  return new Tokens(definition, STANDARD_QUOTING).code.some(({ key }) => CONSTRAINTS.has(key));
}

/** The names and words in the parentheses of a CREATE INDEX, in lower case. */
export function indexedWords(statement: string): string[] {
  const all = mentionedWords(statement, STANDARD_QUOTING);
  return all.slice(all.indexOf('('));
}

/** A CREATE INDEX as the catalog writes it, made to pass if the index exists. The catalog leaves out the database. */
export function indexAgain(statement: string, table: string): string {
  const tokens = new Tokens(statement, STANDARD_QUOTING);
  const name = tokens.skip(tokens.skip(1, 'unique') + 1, 'if', 'not', 'exists');
  const { start, end } = tokens.dottedName(name + 2);
  const guard = { start: tokens.end(tokens.skip(1, 'unique')), end: tokens.start(name), text: ' IF NOT EXISTS ' };
  return tokens.source.edit([guard, { start, end, text: table }]).text;
}

/** The same column list, with another type for one column. */
export function withColumnType(definition: string, column: string, type: string): string {
  const tokens = new Tokens(definition, STANDARD_QUOTING);
  const item = tokens
    .split(tokens.inside(0))
    .find(({ from }) => tokens.identifier(from).text.toLowerCase() === column.toLowerCase());
  if (!item) return definition;
  const end = tokens.find({ from: item.from + 2, to: item.to }, (at) => AFTER_TYPE.has(tokens.key(at)));
  return tokens.source.edit([{ start: tokens.start(item.from + 1), end: tokens.end(end - 1), text: type }]).text;
}
