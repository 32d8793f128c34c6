import { type Edit, MappedText, type Text, textOf } from '../../../diagnostics/index.js';
import {
  type DottedName,
  type Identifier,
  quoteName,
  quoteString,
  type Relation,
  redirectEdits,
  STANDARD_QUOTING,
  Tokens,
  words,
} from '../../../sql/index.js';
import { qualified, storedName } from '../dialect.js';

export interface Redirection {
  /** The schema in which statements should find a relation, if that is not its own. */
  schemaFor(relation: Relation): string | undefined;
  readonly database: string;
  /** Set while a staging schema leads the search path: the schema that would lead it otherwise. */
  readonly home?: string;
}

/** After these, a name is a relation's even where a `(` follows. */
const BEFORE_RELATION = words('into on table view references analyze analyse verbose copy only exists update truncate');
const CREATE_MODIFIERS = words('or replace unlogged materialized recursive foreign');
const CREATED_IN_SCHEMA = words('table view sequence function procedure type domain aggregate collation');
const TAKES_RELATION_NAME = /^(to_regclass|pg_\w+_size|pg_get_serial_sequence|has_(table|column)_privilege)$/;
const DEEPEST_QUOTING = 3;

/** Makes the qualified names in a statement reach other schemas. Unqualified ones are left to the search path. */
export function redirect(statement: Text, redirection: Redirection): Text {
  const edits = editsFor(textOf(statement), redirection, 0);
  return edits.length === 0 ? statement : MappedText.from(statement).edit(edits);
}

function editsFor(sql: string, redirection: Redirection, depth: number): Edit[] {
  const tokens = new Tokens(sql, STANDARD_QUOTING);
  const edits = nameEdits(tokens, redirection);
  if (redirection.home !== undefined) edits.push(...homeEdits(tokens, redirection.home, depth));
  if (depth === DEEPEST_QUOTING) return edits;
  tokens.code.forEach(({ kind, start, end, unclosed }, at) => {
    if (kind !== 'string' || unclosed || !holdsSql(tokens, at)) return;
    const tag = sql[start] === "'" ? '' : /^\$\w*\$/.exec(tokens.written(at))?.[0];
    if (tag === undefined) return;
    const inner = tokens.identifier(at).text;
    const innerEdits = editsFor(inner, redirection, depth + 1);
    if (innerEdits.length === 0) return;
    const text = MappedText.from(inner).edit(innerEdits).text;
    edits.push({ start, end, text: tag ? tag + text + tag : quoteString(text) });
  });
  return edits;
}

/** Whether a string is code that runs now, or a relation's name, rather than data. */
function holdsSql(tokens: Tokens, at: number): boolean {
  const key = (offset: number) => tokens.key(at + offset);
  if (key(-1) === 'do' || key(-1) === 'execute' || (key(-3) === 'do' && key(-2) === 'language')) return true;
  if ((key(1) === '::' || key(1) === 'as') && key(2) === 'regclass') return true;
  return key(-1) === '(' && (TAKES_RELATION_NAME.test(key(-2)) || (key(-2) === 'format' && key(-3) === 'execute'));
}

/** A relation can be named almost anywhere, also as a type, so a qualified name is one unless it may be something else. */
function nameEdits(tokens: Tokens, { schemaFor, database }: Redirection): Edit[] {
  const find = (parts: readonly Identifier[]) => {
    const [name = '', schema, catalog = database] = parts.map(storedName).reverse();
    const staging = schema !== undefined && catalog === database && parts.length <= 3 && schemaFor({ schema, name });
    return staging ? qualified({ schema: staging, name }) : undefined;
  };
  const names = tokens.dottedNames();
  const ownNames = new Set(names.flatMap(({ parts }) => parts.slice(-1).map(storedName)));
  const isRelation = ({ parts, from, to }: DottedName) => {
    const [before, after] = [tokens.key(from - 1), tokens.key(to)];
    if (parts.length > 2 || BEFORE_RELATION.has(before)) return true;
    // `shop.orders` may also be a function, or the column `orders` of something called `shop`.
    return after !== '(' && (before === 'from' || after === '.' || !ownNames.has(parts.map(storedName)[0] ?? ''));
  };
  const others = names.filter((name) => find(name.parts) && isRelation(name));
  return redirectEdits(
    tokens,
    find,
    others.map(({ start }) => ({ start, unaliased: false })),
  );
}

/** Keeps what a hook creates, and what `current_schema` says, out of the staging schema. */
function homeEdits(tokens: Tokens, home: string, depth: number): Edit[] {
  const edits: Edit[] = [];
  const key = (at: number) => tokens.key(at);
  const qualify = (at: number) => {
    const start = tokens.start(at);
    if (tokens.isWordOrQuoted(at) && tokens.nameEnd(at) === at + 1)
      edits.push({ start, end: start, text: `${quoteName(home)}.` });
  };
  tokens.code.forEach((token, at) => {
    if (token.key === 'create') {
      let kind = at + 1;
      while (CREATE_MODIFIERS.has(key(kind))) kind++;
      const nameAt = key(kind + 1) === 'if' ? kind + 4 : kind + 1;
      if (CREATED_IN_SCHEMA.has(key(kind))) qualify(nameAt);
      const end = tokens.code[nameAt]?.end;
      if (key(kind) === 'extension' && end && ['', ';', 'cascade'].includes(key(nameAt + 1))) {
        edits.push({ start: end, end, text: ` SCHEMA ${quoteName(home)}` });
      }
    } else if (token.key === 'into' && depth === 0 && !['insert', 'merge'].includes(key(at - 1))) {
      let name = at + 1;
      while (key(name) === 'unlogged' || key(name) === 'table') name++;
      if (!/^(temp|temporary|local|global)$/.test(key(name))) qualify(name);
    } else if (token.key === 'current_schema' && key(at - 1) !== '.' && key(at - 1) !== 'as') {
      const end = key(at + 1) === '(' ? tokens.end(at + 2) : token.end;
      edits.push({ start: token.start, end, text: `(SELECT ${quoteString(home)}::name AS "current_schema")` });
    }
  });
  return edits;
}
