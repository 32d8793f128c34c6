import { type Edit, mapped, type Text, textOf } from '../../../diagnostics/index.js';
import { quoteName, type Range, type Relation, STANDARD_QUOTING, statementRanges, Tokens } from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import { qualified, storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import type { CarriedAccess } from './carried-access.js';
import type { Staging } from './staging.js';

const NEEDS_CARE = /\b(?:grant|revoke|comment|statistics|drop|policy|trigger|alter)\b/i;
const SETS_ACCESS = ['enable', 'disable', 'force', 'no', 'owner'];
/** Actions of ALTER TABLE that set something whatever it was before. */
const SETS_OPTION = ['set', 'reset', 'replica', 'cluster'];

interface Later {
  readonly statement: Text;
  /** Set if the statement is needed only where this relation is refilled, and so loses what hangs on the staged one. */
  readonly ifRefilled?: Relation;
}

/** The statements of hooks that need more than their names redirected to count for more than the old relation does. */
export class Hooks {
  private later: Later[] = [];

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
    private readonly access: CarriedAccess,
  ) {}

  /** The statement to run now. */
  async adapt(statement: Text): Promise<Text> {
    if (!NEEDS_CARE.test(textOf(statement))) return statement;
    const edits: Edit[] = [];
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    for (const range of statementRanges(tokens.code)) {
      this.noteAccess(tokens, range);
      if (this.staging.inUse) edits.push(...(await this.editsFor(tokens, range)));
    }
    return tokens.source.edit(edits);
  }

  /**
   * What is to run once the staged relations are in place. Statements about access run again, on top of what was
   * carried over. Statistics are made only then, when the old table has freed their names.
   */
  takeLater(refilled: readonly Relation[]): Text[] {
    const { later } = this;
    this.later = [];
    const names = new Set(refilled.map(qualified));
    return later
      .filter(({ ifRefilled }) => !ifRefilled || names.has(qualified(ifRefilled)))
      .map(({ statement }) => statement);
  }

  private noteAccess(tokens: Tokens, range: Range): void {
    const { from } = range;
    const altered = alteredTable(tokens, range);
    if (altered?.action.includes('force')) this.access.noteForcing(altered.parts.map(storedName), altered.action);
    if (tokens.key(from + 1) !== 'policy' || !['create', 'drop'].includes(tokens.key(from))) return;
    const name = tokens.skip(from + 2, 'if', 'exists');
    const table = tokens.dottedName(name + 2).parts.map(storedName);
    this.access.notePolicy(table, storedName(tokens.identifier(name)), tokens.key(from) === 'drop');
  }

  private async editsFor(tokens: Tokens, range: Range): Promise<Edit[]> {
    const { from, to } = range;
    const statement = tokens.slice(range);
    const [verb, kind] = [tokens.key(from), tokens.key(tokens.skip(from + 1, 'or', 'replace'))];
    const altered = alteredTable(tokens, range);
    if (verb === 'grant' || verb === 'revoke' || verb === 'comment') this.later.push({ statement });
    else if (altered) {
      const relation = this.staging.find(altered.parts)?.relation;
      if (!relation) return [];
      for (const action of tokens.split({ from: to - altered.action.length, to })) {
        const alone = mapped`ALTER TABLE ${qualified(relation)} ${tokens.slice(action)}`;
        if (SETS_ACCESS.includes(tokens.key(action.from))) this.later.push({ statement: alone });
        else if (SETS_OPTION.includes(tokens.key(action.from)))
          this.later.push({ statement: alone, ifRefilled: relation });
      }
    } else if (kind === 'statistics') {
      this.later.push({ statement });
      return [{ start: tokens.start(from), end: tokens.end(to - 1), text: 'SELECT WHERE false' }];
    } else if (kind === 'policy' || kind === 'trigger') {
      const on = tokens.find(range, (at) => tokens.key(at) === 'on');
      const ifRefilled = this.staging.find(tokens.dottedName(on + 1).parts)?.relation;
      if (!ifRefilled) return [];
      // The policy to drop may be one that only the old table has.
      const needsIf = verb === 'drop' && kind === 'policy' && tokens.key(from + 2) !== 'if';
      this.later.push({
        statement: needsIf ? mapped`DROP POLICY IF EXISTS ${tokens.slice({ from: from + 2, to })}` : statement,
        ifRefilled,
      });
      if (needsIf) return [{ start: tokens.start(from + 2), end: tokens.start(from + 2), text: 'IF EXISTS ' }];
    } else if (tokens.match(from, 'drop', 'index', 'if', 'exists') && tokens.isWordOrQuoted(from + 4)) {
      const index = tokens.dottedName(from + 4);
      const table = await this.tableOfIndex(tokens.slice(index).text);
      const place = table && this.staging.placeFor(table);
      if (!place || this.staging.beside) return [];
      // Dropping the old table's index would lock readers out, and the index goes with that table anyway.
      return [{ start: index.start, end: tokens.start(index.to - 1), text: `${quoteName(place.schema)}.` }];
    }
    return [];
  }

  private async tableOfIndex(index: string): Promise<Relation | undefined> {
    const [[schema, name] = []] = await this.driver.read(
      `SELECT n.nspname, c.relname FROM pg_index i JOIN pg_class c ON c.oid = i.indrelid
      JOIN pg_namespace n ON n.oid = c.relnamespace WHERE i.indexrelid = to_regclass($1)`,
      [index],
    );
    return name === undefined ? undefined : { schema: String(schema), name: String(name) };
  }
}
