import { type Edit, MappedText, type Text, textOf } from '../../../diagnostics/index.js';
import {
  type DottedName,
  type Identifier,
  quoteName,
  quoteString,
  type Relation,
  readsOf,
  redirectEdits,
  STANDARD_QUOTING,
  Tokens,
  words,
} from '../../../sql/index.js';
import { qualified, storedName } from '../dialect.js';

/** Where statements should find a relation, if not under its own name. */
export type PlaceFor = (relation: Relation) => Relation | undefined;

export interface Redirection {
  readonly placeFor: PlaceFor;
  readonly database: string;
  /** Set while a staging schema leads the search path: the schema that would lead it otherwise. */
  readonly home?: string;
}

/** After these, a name is a relation's even where a `(` follows. */
const BEFORE_RELATION = words('into on table view references analyze analyse verbose copy only exists update truncate');
const CREATE_MODIFIERS = words('or replace unlogged materialized recursive');
const CREATED_IN_SCHEMA = words('table view sequence');

/** Makes the qualified names in a statement reach other relations. Unqualified ones are left to the search path. */
export function redirect(statement: Text, redirection: Redirection): Text {
  const tokens = new Tokens(textOf(statement), STANDARD_QUOTING);
  const edits = nameEdits(tokens, redirection);
  if (redirection.home !== undefined) edits.push(...homeEdits(tokens, redirection.home));
  return edits.length === 0 ? statement : MappedText.from(statement).edit(edits);
}

/** The same for a definition as the server prints it, where a constant that stands for a relation is `'…'::regclass`. */
export function redirectDefinition(definition: string, placeFor: PlaceFor): string {
  const tokens = new Tokens(definition, STANDARD_QUOTING);
  const redirection = { placeFor, database: '' };
  const constants = tokens.code.flatMap(({ kind, start, end }, at) =>
    kind === 'string' && tokens.match(at + 1, '::', 'regclass')
      ? { start, end, text: quoteString(textOf(redirect(tokens.identifier(at).text, redirection))) }
      : [],
  );
  return tokens.source.edit([...nameEdits(tokens, redirection), ...constants]).text;
}

/** A relation can be named almost anywhere, also as a type, so a qualified name is one unless it may be something else. */
function nameEdits(tokens: Tokens, { placeFor, database }: Redirection): Edit[] {
  const find = (parts: readonly Identifier[]) => {
    const [name = '', schema, catalog = database] = parts.map(storedName).reverse();
    const place = schema !== undefined && catalog === database && parts.length <= 3 && placeFor({ schema, name });
    return place ? qualified(place) : undefined;
  };
  const names = tokens.dottedNames();
  const ownNames = new Set(names.flatMap(({ parts }) => parts.slice(-1).map(storedName)));
  const isRelation = ({ parts, from, to }: DottedName) => {
    const [before, after] = [tokens.key(from - 1), tokens.key(to)];
    if (parts.length > 2 || BEFORE_RELATION.has(before)) return true;
    // `shop.orders` may also be a function, or the column `orders` of something called `shop`.
    return after !== '(' && (before === 'from' || after === '.' || !ownNames.has(parts.map(storedName)[0] ?? ''));
  };
  const found = names.filter((name) => find(name.parts) && isRelation(name));
  const read = new Set(found.length > 0 ? readsOf(tokens).relations.map(({ start }) => start) : []);
  const others = found.filter(({ start }) => !read.has(start));
  return redirectEdits(
    tokens,
    find,
    others.map(({ start }) => ({ start, unaliased: false })),
  );
}

/** Keeps what a hook creates out of the staging schema. */
function homeEdits(tokens: Tokens, home: string): Edit[] {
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
    } else if (token.key === 'into' && !['insert', 'merge'].includes(key(at - 1))) {
      let name = at + 1;
      while (key(name) === 'unlogged' || key(name) === 'table') name++;
      if (!/^(temp|temporary|local|global)$/.test(key(name))) qualify(name);
    }
  });
  return edits;
}
