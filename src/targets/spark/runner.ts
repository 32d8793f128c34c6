import { error, mapped, type Text } from '../../diagnostics/index.js';
import type { Cell, Column, QueryResult, RowStream } from '../../sql/index.js';
import { DatabaseError } from '../database-error.js';
import { Redirects } from './redirects.js';
import type { SessionParts } from './session-parts.js';
import { type Statement, statementsOf } from './sql/statement.js';
import { Temporaries } from './temporaries.js';

export const NO_RESULT: QueryResult = { columns: [], rows: [] };

/** Runs a user's statements in one session, where temporary tables and a draft's versions hide what others see. */
export class Runner {
  readonly redirects: Redirects;
  readonly temporaries: Temporaries;

  constructor(private readonly parts: SessionParts) {
    this.redirects = new Redirects(parts.settings, parts.dialect);
    this.temporaries = new Temporaries(parts, this.redirects);
  }

  async run(statement: Statement, parameters?: readonly Cell[]): Promise<QueryResult> {
    const { text, effect, subject } = statement;
    const name = subject?.parts.at(-1) ?? '';
    const isTemporary = subject && this.redirects.temporary(subject.parts);
    if (subject && effect === 'temporary') {
      const keepsOld = isTemporary && /\bexists\s*$/i.test(text.text.slice(0, subject.start));
      if (!keepsOld) await this.temporaries.create(name, text.slice(subject.end));
    } else if (isTemporary && effect === 'drop') await this.temporaries.drop(name);
    else if (isTemporary && effect === 'alter' && this.parts.access === 'read') {
      await this.temporaries.alterView(name, text.slice(subject.end));
    } else if (!(isTemporary && effect === 'note'))
      return this.parts.driver.query(this.sendable(statement), parameters);
    return NO_RESULT;
  }

  async stream(script: Text, parameters?: readonly Cell[]): Promise<RowStream> {
    const statements = statementsOf(script);
    const last = statements.at(-1)?.effect === 'read' ? statements.pop() : undefined;
    let result = NO_RESULT;
    for (const statement of statements) result = await this.run(statement, parameters);
    if (last) return this.parts.driver.stream(this.sendable(last), parameters);
    async function* batches() {
      if (result.rows.length > 0) yield result.rows;
    }
    return { columns: result.columns, batches: batches() };
  }

  /** Spark binds only a query without running it. It explains any other statement, and reports a fault as the plan. */
  async describe(script: Text): Promise<Column[]> {
    const { driver } = this.parts;
    const [statement] = statementsOf(script);
    if (!statement) return [];
    const text = this.redirects.redirectStatement(statement);
    if (statement.effect === 'read') return driver.describe(text);
    if (statement.effect !== 'rows' || this.parts.access === 'read') return [];
    const plan = String((await driver.rows(mapped`EXPLAIN\n${text}`))[0]?.[0]);
    if (plan.startsWith('== Physical Plan')) return [];
    throw new DatabaseError(error('Spark cannot plan this statement', { span: text.spanOf() }));
  }

  /** Spark has no read-only sessions, so slsb holds its own back. */
  refuseIfReading(statement?: Statement): void {
    if (this.parts.access !== 'read') return;
    throw new DatabaseError(error('cannot write in a read-only session', { span: statement?.text.spanOf() }));
  }

  private sendable(statement: Statement): Text {
    if (statement.effect !== 'read') this.refuseIfReading(statement);
    return this.redirects.redirectStatement(statement);
  }
}
