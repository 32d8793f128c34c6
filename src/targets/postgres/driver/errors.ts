import pg from 'pg';
import { type Diagnostic, error, messageOf, SlsbError, type Text, textOf } from '../../../diagnostics/index.js';
import { STATE_SCHEMA } from '../../../project/index.js';
import { quoteName, STANDARD_QUOTING } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { locate, offsetOfCharacter, quotedIn } from '../../locate.js';
import { withoutStagingNames } from '../own-schemas.js';

export const LOCK_NOT_AVAILABLE = '55P03';
export const DEADLOCK = '40P01';
export const STILL_DEPENDED_ON = '2BP01';
export const CONNECTION_LOST = '08006';
export const CANCELLED = '57014';
const TRANSIENT = new Set(['40001', DEADLOCK]);
const DID_YOU_MEAN = /^Perhaps you meant to reference the column /;
const OUT_OF_LOCKS =
  'a transaction locks all that it builds, and --atomic builds everything in one: ' +
  "select fewer nodes, leave out --atomic, or raise the server's max_locks_per_transaction";

export class PostgresError extends DatabaseError {
  constructor(
    diagnostic: Diagnostic,
    /** The SQLSTATE. */
    readonly code: string,
    transient = false,
    missingRelation?: string,
  ) {
    super(diagnostic, transient, missingRelation);
  }
}

export function hasCode(thrown: unknown, ...codes: string[]): thrown is PostgresError {
  return thrown instanceof PostgresError && codes.includes(thrown.code);
}

export function cancelled(): PostgresError {
  return new PostgresError(error('the statement was cancelled'), CANCELLED);
}

/** `mayHaveCommitted`: the statement was on its way, and would commit. */
export function connectionLost(cause: string, mayHaveCommitted: boolean): PostgresError {
  const hint = mayHaveCommitted
    ? 'the last statement may or may not have taken effect; the next build finds out by itself'
    : 'nothing was published; run again once the server is back';
  const message = `the connection to PostgreSQL was lost: ${cause.replace(/^[A-Z]/, (letter) => letter.toLowerCase())}`;
  return new PostgresError(error(message, { hint }), CONNECTION_LOST, !mayHaveCommitted);
}

export function endsConnection(thrown: unknown): boolean {
  return thrown instanceof pg.DatabaseError && /^(57P0[1-5]|25P03)$/.test(thrown.code ?? '');
}

export function translateError(thrown: unknown, statement: Text, role: string): SlsbError {
  if (thrown instanceof SlsbError) return thrown;
  if (!(thrown instanceof pg.DatabaseError)) return new PostgresError(error(messageOf(thrown)), '');
  const { code = '', position, detail, where } = thrown;
  if (code === CANCELLED && /user request/.test(thrown.message)) return cancelled();
  const message = withoutStagingNames(thrown.message);
  const offset = position === undefined ? undefined : offsetOfCharacter(textOf(statement), Number(position) - 1);
  const notes = [detail, where?.startsWith('COPY') ? where : undefined].flatMap((note) => note?.split('\n') ?? []);
  const diagnostic = error(message, {
    span: locate(statement, STANDARD_QUOTING, offset, quotedIn(message)),
    hint: lacksStateSchema(code, message, statement) ? stateSchemaHint(role) : hintFor(thrown, message, role),
    ...(notes.length > 0 && { detail: notes.slice(0, 12).map(withoutStagingNames) }),
  });
  const missing = code === '42P01' ? /^relation "(.+)" does not exist/.exec(message)?.[1] : undefined;
  const transient = TRANSIENT.has(code) || /^tuple concurrently (updated|deleted)/.test(message);
  return new PostgresError(diagnostic, code, transient, missing);
}

function hintFor({ code, hint }: pg.DatabaseError, message: string, role: string): string | undefined {
  if (code === '42501') return privilegeHint(message, role);
  if (code === '25001') return "a hook shares its model's transaction: move this statement to on-run-end";
  if (code === STILL_DEPENDED_ON) return 'drop or change what depends on it first';
  if (message === 'query_wait_timeout')
    return "the pooler has no free session: lower --threads, or raise its pool's size";
  if (hint?.includes('max_locks_per_transaction')) return OUT_OF_LOCKS;
  if (hint?.includes('REPLICA IDENTITY')) {
    return 'a publication holds the table: run ALTER TABLE … REPLICA IDENTITY FULL on it, and put that in a post_hook';
  }
  if (hint === undefined) return undefined;
  if (!DID_YOU_MEAN.test(hint)) return withoutStagingNames(hint).replace(/^[A-Z](?=[a-z])/, (a) => a.toLowerCase());
  const columns = new Set(quotedIn(hint).map((column) => `"${column.slice(column.indexOf('.') + 1)}"`));
  return `did you mean ${[...columns].join(' or ')}?`;
}

/** The state can do without its schema. The rows of source functions cannot. */
function lacksStateSchema(code: string, message: string, statement: Text): boolean {
  if (code !== '42501') return false;
  const creation = `CREATE SCHEMA ${quoteName(STATE_SCHEMA)};`;
  return message === `permission denied for schema ${STATE_SCHEMA}` || textOf(statement).startsWith(creation);
}

function stateSchemaHint(role: string): string {
  const grant = `GRANT USAGE, CREATE ON SCHEMA ${STATE_SCHEMA} TO ${quoteName(role)}`;
  return `the rows of source functions are kept in the schema ${STATE_SCHEMA}; ask for: CREATE SCHEMA IF NOT EXISTS ${STATE_SCHEMA}; ${grant}`;
}

function privilegeHint(message: string, role: string): string | undefined {
  const [, kind, name] = /^permission denied for (materialized view|\w+) (.+)/.exec(message) ?? [];
  const grant = (what: string) => `ask its owner to run: GRANT ${what} "${name}" TO "${role}"`;
  if (kind === 'database') return grant('CREATE ON DATABASE');
  if (kind === 'schema') return grant('USAGE, CREATE ON SCHEMA');
  if (kind === 'function') return grant('EXECUTE ON FUNCTION');
  if (kind === 'sequence') return grant('USAGE ON SEQUENCE');
  if (kind !== undefined) return `${grant('SELECT ON')}, or the privilege that a write needs`;
  if (/temporary tables/.test(message)) return `ask for GRANT TEMPORARY on the database to "${role}"`;
  if (message.startsWith('must be owner')) return `make "${role}" its owner, or set the target's role to the owner`;
  return undefined;
}
