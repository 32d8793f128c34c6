import { error, type MappedText } from '../../../diagnostics/index.js';
import { inDoubleQuotes } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { locate, offsetOfCharacter } from '../../locate.js';
import { withoutPrivateNames } from '../private-names.js';
import { SPARK_QUOTING } from '../sql/translate.js';

const LONGEST_MESSAGE = 600;
const WRAPPING = /^(?:\s*(?:Error running query:|\[[A-Z_.\d]+\]|(?:[a-z]\w*\.)+[\w$]+:))+\s*/;
const POSITION = /[;(] ?line (\d+),? pos(ition)? (\d+)/;
const TRAILER = /\s*(?:SQLSTATE: |; line \d+ pos |\(line \d+, pos |;?\n(?:\tat |'?[A-Z]\w+ [['(]|== SQL|Driver stack))/;
const MISSING = /\[(?:TABLE_OR_VIEW|SCHEMA)_NOT_FOUND\]|NoSuch(?:Table|View|Namespace)Exception/;
const CONFLICT = /CommitFailedException|Found conflicting|Missing required files to delete|Found new conflicting/;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/unknown is not supported/, 'give the NULL column a type, as in CAST(NULL AS integer)'],
  [/CATALOG_NOT_FOUND/, 'name an Iceberg catalog of the server in the URL: spark://host:10000/catalog/schema'],
  [/Cannot fast-forward/, 'something else wrote to the table during the build, so nothing was published; build again'],
];

/** From the Java exception that Spark sent, stack and plan included, for the statement as it was sent. */
export function databaseError(raw: string, statement: MappedText): DatabaseError {
  const [whole = ''] = raw.replace(WRAPPING, '').split(TRAILER);
  const isMissing = MISSING.test(headOf(raw));
  const [first = ''] = isMissing ? whole.split(/ Verify the spelling|\n/) : [whole];
  const message =
    withoutPrivateNames(first.replace(/\s*\n\s*/g, ' ')).slice(0, LONGEST_MESSAGE) || 'Spark gave no reason';
  const names = [...message.matchAll(/`([^`]+)`/g)].map(([, name = '']) => name);
  const span = locate(statement, SPARK_QUOTING, offsetOf(headOf(raw), statement.text), names.slice(0, 1));
  const hint = HINTS.find(([pattern]) => pattern.test(raw))?.[1];
  return new DatabaseError(
    error(withDoubleQuotes(message), { span, hint }),
    false,
    isMissing ? (names.at(-1) ?? message) : undefined,
  );
}

/** Whether another writer came first, so that the statement changed nothing. */
export function isConflict(raw: string): boolean {
  return CONFLICT.test(raw) && !raw.includes('CommitStateUnknown');
}

/** For `catch`: gives nothing if a table, view or schema is not there, and throws anything else. */
export function unlessMissing(thrown: unknown): undefined {
  if (thrown instanceof DatabaseError && thrown.missingRelation !== undefined) return undefined;
  throw thrown;
}

/** Messages quote names alike on every target. */
function withDoubleQuotes(message: string): string {
  return message.replace(/`(?:[^`]|``)*`/g, (name) => inDoubleQuotes(name, SPARK_QUOTING).text);
}

function headOf(raw: string): string {
  return raw.split('\n\tat ', 1)[0] ?? '';
}

function offsetOf(head: string, sql: string): number | undefined {
  const [, line, countsFromOne, column] = POSITION.exec(head) ?? [];
  // A position inside a view is one in the view's own text.
  if (!line || head.includes('== SQL of VIEW')) return undefined;
  const lines = sql.split('\n');
  const start = lines.slice(0, Number(line) - 1).reduce((sum, { length }) => sum + length + 1, 0);
  return start + offsetOfCharacter(lines[Number(line) - 1] ?? '', Number(column) - (countsFromOne ? 1 : 0));
}
