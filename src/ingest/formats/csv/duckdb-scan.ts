import { quoteString } from '../../../sql/index.js';
import type { ColumnType } from '../../../targets/index.js';
import type { Conclusion } from '../../typing/profile.js';
import { pathLiteral } from '../duckdb-sql.js';
import { type Layout, NO_DELIMITER } from './layout.js';
import type { CsvScanner } from './scanner.js';

/** The most digits of a decimal that DuckDB keeps in 64 bits. */
const NARROW = 18;

/** A `read_csv` call that leaves DuckDB nothing to guess, for a strict file that `scanner` has read to its end. */
export function csvScan(
  path: string,
  { syntax, header }: Layout,
  scanner: CsvScanner,
  columns: readonly Conclusion[],
): string | undefined {
  const isOrdinary = header.line === 1 && syntax.quote === '"' && !syntax.trim && syntax.delimiter !== NO_DELIMITER;
  if (!isOrdinary || !scanner.lineEnd?.endsWith('\n')) return undefined;
  const narrowed = columns.map(({ type, digits = Number.POSITIVE_INFINITY }) =>
    type.kind === 'decimal' && digits <= NARROW ? { ...type, precision: NARROW } : type,
  );
  const types = narrowed.map((type, at) => `'c${at}': '${scanType(type)}'`);
  const settings = [
    'auto_detect = false',
    'header = true',
    `delim = ${quoteString(syntax.delimiter)}`,
    `quote = '"'`,
    `escape = '"'`,
    `new_line = '${scanner.lineEnd === '\n' ? '\\n' : '\\r\\n'}'`,
    "compression = 'none'",
    'hive_partitioning = false',
    // Threads find their first row by trial, which lines inside a cell can mislead.
    `parallel = ${!scanner.hasQuotedNewline}`,
    `columns = {${types.join(', ')}}`,
  ];
  // Without its own cast, a narrowed column would be parsed as the table's type after all.
  const values = columns.map(({ type }, at) =>
    type.kind === 'decimal' && narrowed[at] !== type
      ? `c${at}::decimal(${type.precision}, ${type.scale})`
      : scanValue(`c${at}`, type),
  );
  return `SELECT ${values.join(', ')} FROM read_csv(${pathLiteral(path)}, ${settings.join(', ')})`;
}

/** The insert casts each value on to its column's type. */
function scanType(type: ColumnType): string {
  if (type.kind === 'declared' || wideDecimal(type)) return 'text';
  return type.kind === 'decimal' ? `decimal(${type.precision}, ${type.scale})` : type.kind;
}

function wideDecimal(type: ColumnType): { precision: number; scale: number } | undefined {
  const declared = type.kind === 'declared' && /^(?:decimal|numeric) ?\((\d+), ?(\d+)\)$/i.exec(type.sql);
  const size = declared ? { precision: Number(declared[1]), scale: Number(declared[2]) } : type;
  return 'precision' in size && size.precision > NARROW && size.scale <= NARROW ? size : undefined;
}

/** DuckDB parses a wide decimal a hundred times as slowly as a narrow one, so it is put together from narrow parts. */
function scanValue(column: string, type: ColumnType): string {
  const size = wideDecimal(type);
  if (!size) return column;
  const { precision, scale } = size;
  const [wide, narrow] = [`decimal(${precision}, ${scale})`, `decimal(${NARROW}, ${scale})`];
  const whole = `split_part(${column}, '.', 1)`;
  const fraction = `if(${column}[1] = '-', '-0.', '0.') || split_part(${column}, '.', 2)`;
  return `CASE WHEN contains(${column}, 'e') OR contains(${column}, 'E') THEN ${column}::${wide}
    WHEN strlen(${column}) + ${scale} <= ${NARROW} THEN ${column}::${narrow}::${wide}
    WHEN strlen(${whole}) > ${NARROW} OR strlen(split_part(${column}, '.', 2)) > ${NARROW} THEN ${column}::${wide}
    ELSE (${whole}::bigint::${wide} + (${fraction})::${narrow})::${wide} END`;
}
