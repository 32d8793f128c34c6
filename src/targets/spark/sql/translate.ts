import { type Edit, MappedText, type Text } from '../../../diagnostics/index.js';
import { type Cell, type Quoting, readsOf, type Token, Tokens, tokenize, unquote } from '../../../sql/index.js';

/** Spark's own backticks, beside the standard's quotes, which are translated. */
export const SPARK_QUOTING: Quoting = { backticks: true };

/** Names of types that Spark refuses without a length, or does not know. */
const TYPES: Readonly<Record<string, string>> = { varchar: 'string', text: 'string', timestamptz: 'timestamp' };

/**
 * slsb reads quotes by the standard's rules: `"x"` is a name, and a backslash is a plain character. This writes the
 * same names and strings by Spark's default rules, so that a stored view means the same to every reader.
 */
export function toSparkSql(statement: Text, parameters: readonly Cell[] = []): MappedText {
  const text = MappedText.from(statement);
  const sql = text.text;
  const all = tokenize(sql, SPARK_QUOTING);
  const tokens = new Tokens(text, SPARK_QUOTING, all);
  // What follows SET is no SQL, and is taken as it stands.
  if (tokens.key(0) === 'set' && !['var', 'variable', 'catalog'].includes(tokens.key(1))) return text;
  const edits = [...typeEdits(tokens), ...numberingEdits(tokens), ...foldedNames(tokens, readsOf(tokens).relations)];
  all.forEach((token, at) => {
    const { kind, start, end } = token;
    const written = sql.slice(start, end);
    const put = (replacement: string) => replacement !== written && edits.push({ start, end, text: replacement });
    const isRaw = all[at - 1]?.key === 'r' && all[at - 1]?.end === start;
    if (token.unclosed) return;
    if (kind === 'quoted') put(inBackticks(unquote(written)));
    else if (kind === 'string' && !isRaw) put(stringLiteral(unquote(written)));
    // To Spark, a backslash carries a comment on to the next line.
    else if (kind === 'comment' && written.endsWith('\\')) put(`${written} `);
    else if (kind === 'parameter') {
      const value = parameters[Number(written.slice(1)) - 1];
      if (value !== undefined) put(literal(value));
    }
  });
  return text.edit(edits);
}

/** Spark hands a table's name to the catalog as it is written, and most catalogs tell `Orders` from `orders`. */
export function foldedNames(tokens: Tokens, names: readonly Pick<Token, 'start' | 'end'>[]): Edit[] {
  const ends = new Map(names.map(({ start, end }) => [start, end]));
  let nameEnd = 0;
  return tokens.code.flatMap(({ kind, key, start, end }) => {
    nameEnd = ends.get(start) ?? nameEnd;
    return kind === 'word' && end <= nameEnd && key !== tokens.sql.slice(start, end) ? { start, end, text: key } : [];
  });
}

export function inBackticks(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

function stringLiteral(value: string): string {
  return `'${value.replaceAll('\\', '\\\\').replaceAll("'", '\\u0027')}'`;
}

function literal(value: Cell): string {
  if (value === null) return 'NULL';
  if (typeof value === 'string') return stringLiteral(value);
  if (Array.isArray(value)) return `array(${value.map(literal).join(', ')})`;
  if (typeof value === 'object') return stringLiteral(JSON.stringify(value));
  return typeof value === 'number' && !Number.isSafeInteger(value) ? `double('${value}')` : `(${value})`;
}

/** Spark numbers rows only in some order, so `row_number() OVER ()` gets one that says nothing. */
function numberingEdits(tokens: Tokens): Edit[] {
  return tokens.code.flatMap(({ key }, at) => {
    if (key !== 'row_number' || !tokens.match(at + 1, '(', ')', 'over', '(', ')')) return [];
    return { start: tokens.start(at + 5), end: tokens.start(at + 5), text: 'ORDER BY 1' };
  });
}

/** Translates types where only a type can stand: in a cast, and after a column's name in CREATE and ALTER TABLE. */
function typeEdits(tokens: Tokens): Edit[] {
  const key = (at: number) => tokens.key(at);
  const query = tokens.code.findIndex((token) => token.key === 'as');
  const definitionEnd = key(0) !== 'create' && key(0) !== 'alter' ? 0 : query === -1 ? tokens.length : query;
  const edits: Edit[] = [];
  const openers: string[] = [];
  tokens.code.forEach(({ start, end }, at) => {
    if (key(at) === '(') openers.push(key(at - 1));
    else if (key(at) === ')') openers.pop();
    const isCast = key(at - 1) === '::' || (key(at - 1) === 'as' && /^(try_)?cast$/.test(openers.at(-1) ?? ''));
    const followsName = tokens.kind(at - 1) !== 'symbol' && ['(', ',', 'column', 'add'].includes(key(at - 2));
    if (!isCast && !(at < definitionEnd && followsName && key(at - 1) !== 'column')) return;
    if (key(at) === 'double' && key(at + 1) === 'precision') {
      edits.push({ start, end: tokens.end(at + 1), text: 'double' });
    } else if (Object.hasOwn(TYPES, key(at)) && key(at + 1) !== '(') {
      edits.push({ start, end, text: TYPES[key(at)] ?? '' });
    }
  });
  return edits;
}
