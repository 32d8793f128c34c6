import { type Text, textOf } from '../../../diagnostics/index.js';
import { foldAscii } from '../../../sql/index.js';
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
    const [[path, user] = []] = await this.driver.read(`SELECT current_setting('search_path'), current_user`);
    return schemasOfPath(String(path), String(user)).filter((schema) => !isOwnSchema(schema));
  }
}

/** Reads the setting's value. It is no SQL: a name without quotes may hold anything but spaces and commas. */
export function schemasOfPath(path: string, user: string): string[] {
  return [...path.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)]
    .map(([bare, quoted]) => quoted?.replaceAll('""', '"') ?? foldAscii(bare))
    .flatMap((name) => (name === '$user' ? user : name || []));
}
