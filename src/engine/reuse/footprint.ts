import type { MappedText } from '../../diagnostics/index.js';
import { parsePlainScript, type Quoting, readQuery, type Statement, Tokens, words } from '../../sql/index.js';
import type { Footprint } from '../../targets/index.js';

/** These evaluate no expression, and change the rows of no table that is still there. */
const INERT_VERBS = words(`
  abort analyse analyze attach begin checkpoint close cluster comment commit deallocate detach discard end export fetch
  force grant install listen load lock move notify prepare reindex release reset revoke rollback savepoint set start
  unlisten use vacuum`);
/** These name the tables that they change. */
const NAMING_VERBS = words('insert update delete merge truncate refresh select alter drop');
/** Objects that hold no rows and give no stored value its meaning. */
const INERT_OBJECTS = words(`
  database default function group index policy procedure publication role routine schema sequence system trigger user`);
/** What may follow ALTER TABLE name, and leaves its rows and columns alone. */
const INERT_ALTERATIONS = words('owner enable disable force replica cluster validate');
const ADDED_RULES = words('constraint primary unique foreign check');
/** DuckDB's pragmas that only report or set something. */
const INERT_PRAGMAS = words(`
  collations database_list database_size disable_profiling disable_progress_bar enable_profiling enable_progress_bar
  functions metadata_info platform show show_databases show_tables show_tables_expanded storage_info table_info version`);

const UNKNOWN: Footprint = { writes: [], reads: [], functions: [], cascades: false, isOpaque: true };

/** What a statement's text tells of the rows that it may change. Undefined if it is known to change none. */
export function footprintOf(sql: MappedText, quoting: Quoting): Footprint | undefined {
  const [statement] = parsePlainScript(sql, quoting).statements;
  if (!statement) return UNKNOWN;
  const tokens = new Tokens(statement.text, quoting);
  if (isInert(statement, tokens)) return undefined;
  const { relations, functions } = readQuery(statement.text, quoting);
  return {
    writes: writtenNames(statement),
    reads: relations.map(({ parts }) => parts),
    functions,
    cascades: tokens.has('cascade'),
    isOpaque: statement.kind === 'other' && !namesItsWrites(statement),
  };
}

/** Equal for statements of the same footprint, wherever they are written. */
export function footprintKey(footprint: Footprint): string {
  return JSON.stringify(footprint, (key, value: unknown) => (key === 'span' ? undefined : value));
}

function writtenNames(statement: Statement): Footprint['writes'] {
  if (statement.kind === 'other') return statement.writes.map(({ parts }) => parts);
  if (statement.kind !== 'create' || statement.ifNotExists || statement.temporary) return [];
  return [[statement.database, statement.schema, statement.name].filter((part) => part !== undefined)];
}

function isInert(statement: Statement, tokens: Tokens): boolean {
  if (statement.kind !== 'other') return statement.kind === 'create' && statement.relationKind === 'view';
  const { verb, writes, readOnly } = statement;
  if (readOnly) return !tokens.has('analyze') && !tokens.has('analyse');
  if (verb === 'create') return !tokens.has('materialized');
  if (verb === 'drop') return writes.length === 0;
  if (verb === 'pragma') return tokens.key(2) === '=' || INERT_PRAGMAS.has(tokens.key(1));
  if (verb === 'call') return ['duckdb_', 'pragma_'].some((prefix) => tokens.key(1).startsWith(prefix));
  if (verb !== 'alter') return INERT_VERBS.has(verb);
  if (!writes[0]) return INERT_OBJECTS.has(tokens.key(1));
  const from = tokens.code.findIndex(({ start }) => start >= (writes[0]?.end ?? 0));
  return tokens
    .split({ from, to: tokens.length })
    .every(({ from: at }) =>
      tokens.key(at) === 'add' ? ADDED_RULES.has(tokens.key(at + 1)) : INERT_ALTERATIONS.has(tokens.key(at)),
    );
}

function namesItsWrites({ verb, writes, readOnly }: Extract<Statement, { kind: 'other' }>): boolean {
  if (readOnly || ['copy', 'create', 'declare'].includes(verb)) return true;
  return writes.length > 0 && NAMING_VERBS.has(verb);
}
