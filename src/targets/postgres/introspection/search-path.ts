import { type Text, textOf } from '../../../diagnostics/index.js';
import { STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import { storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { isOwnSchema } from '../own-schemas.js';

const MAY_SET_PATH = /\bsearch_path\b|\bset\s+(?:local\s+|session\s+)?schema\s+'/i;

/** A session's search path. The server is asked only once the user's own SQL may have changed it. */
export class SearchPath {
  private touched = false;

  constructor(
    private readonly driver: PostgresDriver,
    private readonly configured: readonly string[],
  ) {}

  /** Whether the statement may change the path. */
  note(statement: Text): boolean {
    const sets = MAY_SET_PATH.test(textOf(statement));
    this.touched ||= sets;
    return sets;
  }

  /** Without staging schemas. */
  async read(): Promise<readonly string[]> {
    if (!this.touched) return this.configured;
    const path = String((await this.driver.read('SHOW search_path'))[0]?.[0]);
    const schemas = new Tokens(path, STANDARD_QUOTING).dottedNames().flatMap(({ parts }) => parts.map(storedName));
    return schemas.filter((schema) => schema !== '' && !isOwnSchema(schema));
  }
}
