import { didYouMean, type Edit, fail, MappedText, type Text } from '../diagnostics/index.js';
import { codeTokens, type Quoting, quoteName, type Token } from '../sql/index.js';
import type { Cell } from '../targets/index.js';

/** A value, and the type in the target's words that it is cast to. */
export class Typed {
  constructor(
    readonly value: Cell,
    readonly type: string,
  ) {}
}

/** Values for `:name`, by name. */
export type Parameters = Readonly<Record<string, Cell | Typed>>;

interface Placeholder {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  /** False where the colon may be the database's own, as in the slice `list[:n]`. */
  readonly certain: boolean;
}

/** The names that may be parameters of a statement, each once. With `needed`, only those that must be. */
export function parameterNames(sql: string, quoting: Quoting, needed = false): string[] {
  return [...new Set(placeholders(sql, quoting).flatMap(({ name, certain }) => (certain || !needed ? name : [])))];
}

/** Turns each `:name` into a numbered parameter, and gives the values in that order. */
export function bind(statement: Text, parameters: Parameters, quoting: Quoting): { sql: MappedText; values: Cell[] } {
  const sql = MappedText.from(statement);
  const values: Cell[] = [];
  const numbers = new Map<string, number>();
  const edits: Edit[] = [];
  for (const { name, start, end, certain } of sql.text.includes(':') ? placeholders(sql.text, quoting) : []) {
    if (Object.hasOwn(parameters, name)) {
      const given = parameters[name] ?? null;
      // One number for each name, so that an expression in SELECT stays equal to its twin in GROUP BY.
      if (!numbers.has(name)) numbers.set(name, values.push(given instanceof Typed ? given.value : given));
      const number = `$${numbers.get(name)}`;
      edits.push({ start, end, text: given instanceof Typed ? `CAST(${number} AS ${given.type})` : number });
    } else if (certain) {
      const hint = didYouMean(name, Object.keys(parameters));
      fail(`there is no value for the parameter :${name}`, { span: sql.spanOf(start, end), hint });
    }
  }
  return { sql: sql.edit(edits), values };
}

function placeholders(sql: string, quoting: Quoting): Placeholder[] {
  const tokens = codeTokens(sql, quoting);
  const found: Placeholder[] = [];
  const brackets: string[] = [];
  tokens.forEach((token, at) => {
    if (['(', '[', '{'].includes(token.key)) brackets.push(token.key);
    if ([')', ']', '}'].includes(token.key)) brackets.pop();
    const [before, word] = [tokens[at - 1], tokens[at + 1]];
    if (token.key !== ':' || word?.kind !== 'word' || word.start !== token.end) return;
    const followsValue = before !== undefined && endsValue(before);
    if (followsValue && before.end === token.start) return;
    const certain = !followsValue && brackets.at(-1) !== '[';
    found.push({ name: sql.slice(word.start, word.end), start: token.start, end: word.end, certain });
  });
  return found;
}

/** A colon right after a value belongs to a slice, a struct, a lambda or an alias. */
function endsValue({ kind, key }: Token): boolean {
  if (kind === 'symbol') return [')', ']', '}'].includes(key);
  const isKeyword = kind === 'word' && /^[a-z]+$/.test(key) && quoteName(key) !== key;
  return !isKeyword;
}
