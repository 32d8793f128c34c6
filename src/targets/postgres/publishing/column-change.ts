import { error } from '../../../diagnostics/index.js';
import { quoteString, type Relation, type Tokens } from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import { qualified, storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { CANCELLED, CONNECTION_LOST, DEADLOCK, hasCode, LOCK_NOT_AVAILABLE, PostgresError } from '../driver/errors.js';
import type { PostgresSettings } from '../settings.js';
import { type ColumnUser, readColumnUsers } from './column-users.js';
import { lockStatement, withLockRetries } from './lock-retry.js';

/**
 * What surrounds one ALTER of a table's columns. PostgreSQL refuses it while a view, policy or trigger uses a column that
 * changes, so those are dropped before it and made again after it. Where that cannot be done, a step undoes everything
 * and gives the reason.
 */
export class ColumnChange {
  private users: ColumnUser[] = [];

  constructor(
    private readonly driver: PostgresDriver,
    private readonly relation: Relation,
    private readonly settings: PostgresSettings,
  ) {}

  /** Locks the table without keeping readers waiting behind a long query, and clears the way for `alter`. */
  async begin(alter: Tokens): Promise<PostgresError | undefined> {
    const { driver, relation } = this;
    const table = qualified(relation);
    const columns = changedColumns(alter);
    const [[oid, owner] = []] = await driver.read(`SAVEPOINT slsb_columns; SAVEPOINT slsb_swap;
      SELECT oid, relowner::regrole::text FROM pg_class WHERE oid = ${quoteString(table)}::regclass`);
    let views: NonNullable<ColumnUser['view']>[] = [];
    const wanted = { name: this.name, oids: () => [Number(oid), ...views.map((view) => view.oid)] };
    const obstacle = await this.attempt('a view of it', () =>
      withLockRetries(driver, this.settings, wanted, async (budgetMs, tries) => {
        await driver.send(`SET LOCAL lock_timeout = ${budgetMs}`);
        views = (await readColumnUsers(driver, table, columns)).flatMap(({ view }) => view ?? []);
        const locks = [...views.toReversed(), { sql: table, owner: String(owner) }];
        await driver.send(lockStatement(tries % 2 === 0 ? locks : locks.toReversed(), budgetMs));
        // Read again, now that nobody can change them.
        this.users = await readColumnUsers(driver, table, columns);
        await driver.send('SET LOCAL lock_timeout TO DEFAULT; RELEASE slsb_swap');
      }),
    );
    return obstacle ?? this.forEach(this.users.toReversed(), ({ drop }) => drop);
  }

  async complete(): Promise<PostgresError | undefined> {
    const obstacle = await this.forEach(this.users, ({ restore }) => restore);
    if (!obstacle) await this.driver.send('RELEASE slsb_columns');
    return obstacle;
  }

  private get name(): string {
    return `${this.relation.schema}.${this.relation.name}`;
  }

  private async forEach(users: readonly ColumnUser[], sqlOf: (user: ColumnUser) => string) {
    for (const user of users.filter(sqlOf)) {
      const obstacle = await this.attempt(user.description, () => this.driver.send(sqlOf(user)));
      if (obstacle) return obstacle;
    }
    return undefined;
  }

  private async attempt(what: string, work: () => Promise<unknown>): Promise<PostgresError | undefined> {
    try {
      await work();
      return undefined;
    } catch (thrown) {
      if (!(thrown instanceof PostgresError)) throw thrown;
      const { message, diagnostics } = thrown;
      if (hasCode(thrown, LOCK_NOT_AVAILABLE, DEADLOCK, CANCELLED, CONNECTION_LOST)) throw thrown;
      await this.driver.send('ROLLBACK TO slsb_columns; RELEASE slsb_columns');
      const hint = `the table stays as it is; keep what ${what} needs, or change or drop that first`;
      const parts = { detail: diagnostics[0]?.detail, hint };
      return new PostgresError(error(`the new columns of ${this.name} would break ${what}: ${message}`, parts), '');
    }
  }
}

/** The columns that an ALTER TABLE drops or gives another type. */
function changedColumns(alter: Tokens): string[] {
  const { length = 0 } = alteredTable(alter, alter.all)?.action ?? {};
  return alter
    .split({ from: alter.length - length, to: alter.length })
    .filter(({ from }) => alter.key(from) !== 'add')
    .map(({ from }) => storedName(alter.identifier(from + 2)));
}
