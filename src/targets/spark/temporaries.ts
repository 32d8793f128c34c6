import { type MappedText, mapped, type Text } from '../../diagnostics/index.js';
import { quoteName, Tokens } from '../../sql/index.js';
import { asDefinition } from '../draft-statement.js';
import type { TableData } from '../table-data.js';
import type { Redirects } from './redirects.js';
import type { SessionParts } from './session-parts.js';
import { createTable, emptyQuery, parseDefinition, queryOf } from './sql/definition.js';
import { rowQueries } from './sql/row-queries.js';

/**
 * Spark has no temporary tables, so each is an Iceberg table under a name of its own. A session that may not write
 * gets a temporary view instead.
 */
export class Temporaries {
  constructor(
    private readonly parts: SessionParts,
    private readonly redirects: Redirects,
  ) {}

  get names(): string[] {
    return [...this.redirects.temporaries.keys()];
  }

  async create(name: string, contents: Text | TableData): Promise<void> {
    const { dialect, settings, privateNames, access } = this.parts;
    const own = privateNames.next('temporary');
    const privateName =
      access === 'read' ? quoteName(own) : dialect.relationName({ schema: settings.schema, name: own });
    try {
      if (typeof contents !== 'string' && 'batches' in contents) await this.fill(privateName, contents);
      else await this.define(privateName, this.redirects.redirect(asDefinition(contents, dialect.quoting)));
    } catch (thrown) {
      await this.remove(privateName).catch(() => undefined);
      throw thrown;
    }
    await this.drop(name);
    this.redirects.temporaries.set(dialect.key(name), privateName);
  }

  async drop(name: string): Promise<void> {
    const privateName = this.redirects.temporary([name]);
    this.redirects.temporaries.delete(this.parts.dialect.key(name));
    if (privateName) await this.remove(privateName);
  }

  /** A view cannot be altered, so it gives way to one with the columns that `change` of ALTER TABLE would leave. */
  async alterView(name: string, change: MappedText): Promise<void> {
    const tokens = new Tokens(change, this.parts.dialect.quoting);
    const keys = tokens.keys(tokens.all);
    if (!/^columns?$/.test(keys[1] ?? '')) return;
    const first = keys[2] === 'if' ? 4 : 2;
    const part = (from: number, to = tokens.length) => tokens.slice({ from, to });
    const list = keys[first] === '(' ? part(first) : mapped`(${part(first)})`;
    const from = `FROM ${quoteName(name)}`;
    const without = mapped`SELECT * EXCEPT (${part(2, 3)})`;
    if (keys[0] === 'add') await this.create(name, mapped`SELECT * ${from} LEFT JOIN (${emptyQuery(list)}) ON false`);
    else if (keys[0] === 'drop' && first === 2) await this.create(name, mapped`SELECT * EXCEPT ${list} ${from}`);
    else if (keys[0] === 'rename') await this.create(name, mapped`${without}, ${part(2, 3)} AS ${part(4)} ${from}`);
  }

  private async define(privateName: string, definition: Text): Promise<void> {
    const { driver, access } = this.parts;
    if (access !== 'read')
      return void (await driver.query(createTable(`TABLE ${privateName}`, definition, { properties: {} })));
    const parts = parseDefinition(definition);
    const query = queryOf(parts) ?? (parts.columns ? emptyQuery(parts.columns) : definition);
    await driver.query(mapped`CREATE TEMPORARY VIEW ${privateName} AS\n${query}`);
  }

  private async fill(privateName: string, data: TableData): Promise<void> {
    const { driver, dialect, access } = this.parts;
    const held: string[] = [];
    let exists = false;
    for await (const { sql } of rowQueries(dialect, data)) {
      if (access === 'read') held.push(sql);
      else await (exists ? driver.query(`INSERT INTO ${privateName} ${sql}`) : this.define(privateName, `AS ${sql}`));
      exists = true;
    }
    if (held.length > 0) await this.define(privateName, `AS ${held.join(' UNION ALL ')}`);
  }

  /** A view is left to end with the session, since later ones may be defined on it. */
  private async remove(privateName: string): Promise<void> {
    if (this.parts.access !== 'read') await this.parts.driver.query(`DROP TABLE IF EXISTS ${privateName} PURGE`);
  }
}
