import { shown } from '../input-file.js';
import { type Literal, textOf } from '../raw-table.js';
import { DateReading, NearDateReading, TimeReading } from './dates.js';
import { NumberReading } from './numbers.js';
import {
  ANY_TEXT,
  AS_TEXT,
  type ColumnProfile,
  type Conclusion,
  cellReader,
  type DecimalMark,
  type FileHints,
  type Reading,
} from './profile.js';

/** Often mean "no value", but NA is also Namibia and Null a surname, so only `null_values` makes them NULL. */
const PLACEHOLDERS = new Set('NA N/A n/a NaN nan NULL null None \\N - #N/A #DIV/0! #VALUE! #REF! #NUM!'.split(' '));

/** Only `true` and `false`: NO, Y, T and 1 have other meanings. */
class BooleanReading implements Reading {
  observe(text: string, kind?: Literal['kind']): boolean {
    return kind === undefined && /^(?:true|false)$/i.test(text);
  }

  settled(): string {
    return 'true|false|True|False|TRUE|FALSE';
  }

  conclude(): ReturnType<Reading['conclude']> {
    return { reader: { type: { kind: 'boolean' }, read: (text) => text.toLowerCase(), isVerbatim: true } };
  }
}

/** Gives a column the first type that holds all of its values without loss, or else leaves it text. */
export class InferredProfile implements ColumnProfile {
  private readings: readonly Reading[];
  private hasValues = false;
  private isPadded = false;
  private readonly placeholders = new Set<string>();

  constructor(decimalMark?: DecimalMark, dateFormat?: RegExp) {
    this.readings = [
      ...(dateFormat ? [new DateReading(dateFormat)] : []),
      new NumberReading(decimalMark),
      new BooleanReading(),
      new DateReading(),
      new TimeReading(),
      new NearDateReading(),
    ];
  }

  get provenMark(): DecimalMark | undefined {
    return this.hasValues ? this.readings[0]?.provenMark : undefined;
  }

  add(cell: string | Literal): void {
    if (this.readings.length === 0) return;
    const written = textOf(cell);
    const kind = typeof cell === 'string' ? undefined : cell.kind;
    const text = written.trim();
    if (text.length < written.length) this.isPadded = true;
    if (text === '') return;
    if (text.length <= 7 && PLACEHOLDERS.has(text)) {
      this.placeholders.add(text);
      return;
    }
    this.hasValues = true;
    if (this.readings.length > 1) this.readings = this.readings.filter((reading) => reading.observe(text, kind));
    else if (!this.readings[0]?.observe(text, kind)) this.readings = [];
  }

  settled(): string | typeof ANY_TEXT | undefined {
    if (this.readings.length === 0) return ANY_TEXT;
    const values = this.hasValues && this.readings.length === 1 ? this.readings[0]?.settled() : undefined;
    const placeholders = [...this.placeholders].map((text) => text.replace('\\', '\\\\'));
    return [...(values ? [values] : []), ...placeholders].join('|') || undefined;
  }

  conclude(hints: FileHints): Conclusion {
    const { reader, doubt } = (this.hasValues && this.readings[0]?.conclude(hints)) || {};
    if (!reader) return { ...AS_TEXT, doubt };
    if (this.placeholders.size > 0) {
      const list = [...this.placeholders].map(shown).join(', ');
      const hint = `if that means "no value", set null_values: [${list}]`;
      return { ...AS_TEXT, doubt: { message: `stays text only because it holds ${list}`, hint } };
    }
    const isVerbatim = reader.isVerbatim && !this.isPadded;
    return { type: reader.type, convert: cellReader(reader.read), isVerbatim, digits: reader.digits, doubt };
  }
}
