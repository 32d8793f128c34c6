import { error, mapped, type Text, textOf } from '../../../diagnostics/index.js';
import { copyDirection, STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { splitCopy } from '../../postponed-copy.js';

const MAY_COPY = /\bcopy\b/i;

/** Keeps a draft's `COPY … TO` from writing on the server until its tests have passed. */
export class Exports {
  /** To run just before the commit. */
  readonly postponed: Text[] = [];
  private readonly files = new Set<string>();

  /** What to run now: for an export, the statement that sets its rows aside. */
  adapt(statement: Text): Text {
    if (!MAY_COPY.test(textOf(statement))) return statement;
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    const direction = copyDirection(tokens, tokens.all);
    if (direction === undefined || tokens.key(direction + 1) === 'stdout') return statement;
    const file = tokens.kind(direction + 1) === 'string' ? tokens.identifier(direction + 1).text : undefined;
    const holder = `pg_temp._slsb_export_${this.postponed.length}`;
    const split = splitCopy(tokens, holder);
    if (split) {
      if (file !== undefined) this.files.add(file);
      this.postponed.push(split.copy);
      return mapped`CREATE TEMPORARY TABLE ${holder} ON COMMIT DROP AS ${split.rows}`;
    }
    if (file === undefined || !this.files.has(file)) return statement;
    const parts = { span: tokens.source.spanOf(), hint: 'read the table that is exported instead' };
    throw new DatabaseError(error('this reads a file that is written only when its node is published', parts));
  }
}
