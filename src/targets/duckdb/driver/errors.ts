import { didYouMean, error, messageOf, SlsbError, type Text, textOf } from '../../../diagnostics/index.js';
import { STANDARD_QUOTING } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { locate, offsetOfByte, offsetOfCharacter, quotedIn } from '../../locate.js';

/** What `errors_as_json` gives. */
interface Report {
  readonly exception_type?: string;
  readonly exception_message: string;
  readonly position?: string;
  readonly name?: string;
}

const SUGGESTIONS = /\s*\n\s*(?:Candidate (bindings|tables|functions)|Did you mean)\b(.*)/s;
const MISSING_TABLE = /^Table with name "?(.+?)"? does not exist/;

export function translateError(thrown: unknown, statement: Text): SlsbError {
  if (thrown instanceof SlsbError) return thrown;
  const report = reportOf(messageOf(thrown));
  const { exception_type: type = '', exception_message: text } = report;
  if (/^interrupt/i.test(type)) return new DatabaseError(error('the statement was cancelled'));
  const suggestions = SUGGESTIONS.exec(text);
  const [first = '', ...rest] =
    text
      .slice(0, suggestions?.index)
      .split(/\n+LINE \d+:/)[0]
      ?.split('\n') ?? [];
  const message = first.replace(/[!.]$/, '').replace(/^[A-Z](?=[a-z ])/, (letter) => letter.toLowerCase());
  const missing = MISSING_TABLE.exec(first)?.[1];
  const names = [...(report.name ? [report.name] : []), ...quotedIn(first).reverse()];
  const candidates = suggestions?.[1] === 'functions' ? [] : quotedIn(suggestions?.[2] ?? '');
  const detail = rest.filter((line) => line.trim() !== '').slice(0, 12);
  const diagnostic = error(missing ? `table "${missing}" does not exist` : message, {
    span: locate(statement, STANDARD_QUOTING, offsetOf(report, textOf(statement)), names),
    hint: suggest(names[0], candidates, suggestions?.[1] === 'bindings') ?? hintFor(text),
    ...(detail.length > 0 && { detail }),
  });
  return new DatabaseError(diagnostic, type.startsWith('Transaction') && isConflict(text), missing);
}

function isConflict(text: string): boolean {
  return /conflict|another transaction/i.test(text);
}

function reportOf(message: string): Report {
  const start = message.indexOf('{"');
  try {
    const report: Partial<Report> = JSON.parse(message.slice(start));
    if (report.exception_message !== undefined) return { ...report, exception_message: report.exception_message };
  } catch {
    // The appender and the driver itself report in plain text.
  }
  const [, type, text = message] = /^([\w ]+) Error: (.*)/s.exec(message) ?? [];
  return { exception_type: type, exception_message: text };
}

/** The parser counts characters; everything after it counts bytes. */
function offsetOf({ position, exception_type }: Report, sql: string): number | undefined {
  if (position === undefined) return undefined;
  return (exception_type === 'Parser' ? offsetOfCharacter : offsetOfByte)(sql, Number(position));
}

/** DuckDB offers its best candidates however far off they are. Columns are worth listing even then. */
function suggest(name: string | undefined, candidates: readonly string[], areColumns: boolean): string | undefined {
  if (name === undefined || candidates.length === 0) return undefined;
  const elsewhere = candidates.find((candidate) => candidate.toLowerCase().endsWith(`.${name.toLowerCase()}`));
  if (elsewhere) return `did you mean "${elsewhere}"?`;
  const near = didYouMean(
    name,
    candidates.map((candidate) => candidate.slice(candidate.lastIndexOf('.') + 1)),
  );
  return near ?? (areColumns ? `did you mean ${candidates.map((column) => `"${column}"`).join(' or ')}?` : undefined);
}

function hintFor(text: string): string | undefined {
  if (/\bINSTALL \w+|Install it first|install the required extension/.test(text)) {
    return 'slsb downloads no extension by itself: run INSTALL for it once, with `slsb query`';
  }
  if (/is main key table/.test(text))
    return 'DuckDB cannot replace a table that a foreign key refers to: use a relationships test instead';
  return undefined;
}
