import { MappedText } from '../../diagnostics/index.js';
import { foldAscii, type Index, isIndexExpression, type Naming, tokenize, unquote } from '../../sql/index.js';
import { type Declaration, storedName } from '../declare/declaration.js';
import type { NodeIndex } from '../node-code.js';
import type { Body } from '../parse/body.js';

/** The indexes that a node's directives and config ask for, each once. */
export function indexesOf(body: Body, declaration: Declaration | undefined, naming: Naming): NodeIndex[] {
  if (body.indexes.length === 0 && !declaration?.config.indexes.length) return [];
  const written = body.indexes.map((names) => ({
    columns: names.map((name) => storedName(naming, name)),
    span: names[0]?.span,
  }));
  const holdsRows = declaration?.materialization.creates === 'table';
  const configured = (holdsRows ? declaration.config.indexes : []).map((index) => ({
    ...index,
    columns: index.columns.map((entry) => storedEntry(entry, naming)),
    span: declaration?.config.spanOf('indexes'),
  }));
  const identity = ({ columns, unique = false, type = 'btree' }: Index) =>
    [unique, foldAscii(type), ...columns].join('\0');
  return [...new Map([...written, ...configured].map((index) => [identity(index), index])).values()];
}

/** A name as it is stored. In SQL only the words are folded, so that it still finds a column that has it as its name. */
function storedEntry(entry: string, naming: Naming): string {
  const tokens = tokenize(entry, naming.quoting);
  if (!isIndexExpression(entry, naming.quoting))
    return tokens[0]?.kind === 'quoted' ? unquote(entry) : naming.fold(entry);
  const words = tokens.filter(({ kind }) => kind === 'word');
  const folded = words.map(({ start, end }) => ({ start, end, text: naming.fold(entry.slice(start, end)) }));
  return MappedText.from(entry).edit(folded).text;
}
