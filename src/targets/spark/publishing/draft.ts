import { diagnosticsOf, error, type Text, warning } from '../../../diagnostics/index.js';
import { type Cell, type Column, type QueryResult, type Relation, relationKey } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { Draft, DraftOptions } from '../../draft.js';
import { withoutTransactionControl } from '../../draft-statement.js';
import type { CatalogRelation, RelationSpec } from '../../relations.js';
import type { TableData } from '../../table-data.js';
import { NO_RESULT, type Runner } from '../runner.js';
import type { SessionParts } from '../session-parts.js';
import { rowQueries } from '../sql/row-queries.js';
import { type Statement, statementsOf } from '../sql/statement.js';
import { SPARK_QUOTING } from '../sql/translate.js';
import type { Proof } from './recovery.js';
import { Staging } from './staging.js';
import { StagedView, type Version } from './versions.js';

/**
 * Spark commits each statement by itself. So the relations that slsb builds get unpublished versions, to which the
 * draft's statements are redirected. A write to any other table takes effect at once.
 */
export class SparkDraft implements Draft {
  private readonly staging: Staging;
  private readonly olderTemporaries: ReadonlySet<string>;
  /** Statements to run on a relation once it is published. */
  private readonly notes = new Map<string, string[]>();
  /** A script may drop a table before it makes it anew, which readers must not notice. */
  private readonly drops = new Map<string, Statement>();
  private hasLastingEffects = false;
  private open = true;

  constructor(
    private readonly parts: SessionParts,
    private readonly runner: Runner,
    private readonly options: DraftOptions,
  ) {
    this.staging = new Staging(parts, runner.redirects);
    this.olderTemporaries = new Set(runner.temporaries.names);
  }

  query(script: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    return this.work(async () => {
      let result = NO_RESULT;
      for (const statement of statementsOf(withoutTransactionControl(script, SPARK_QUOTING))) {
        result = (await this.prepare(statement)) ? await this.runner.run(statement, parameters) : NO_RESULT;
      }
      return result;
    });
  }

  describe(statement: Text): Promise<Column[]> {
    return this.work(() => this.runner.describe(withoutTransactionControl(statement, SPARK_QUOTING)));
  }

  create(spec: RelationSpec): Promise<number | undefined> {
    return this.work(async () => {
      const { privateName } = await this.stage(spec);
      // Iceberg answers this from its metadata.
      return spec.kind === 'view'
        ? undefined
        : Number((await this.parts.driver.rows(`SELECT count(*) FROM ${privateName}`))[0]?.[0]);
    });
  }

  load(relation: Relation, data: TableData, replaces?: CatalogRelation['kind']): Promise<number> {
    return this.work(async () => {
      let version: Version | undefined;
      let total = 0;
      for await (const { sql, count } of rowQueries(this.parts.dialect, data)) {
        if (version) await this.parts.driver.query(`INSERT INTO ${version.privateName} ${sql}`);
        else version = await this.stage({ relation, kind: 'table', definition: `AS ${sql}`, replaces });
        total += count;
      }
      return total;
    });
  }

  amend(relation: Relation): Promise<void> {
    return this.work(async () => {
      this.runner.refuseIfReading();
      await this.staging.amend(relation);
    });
  }

  createTemporary(name: string, contents: Text | TableData): Promise<void> {
    return this.work(() => this.runner.temporaries.create(name, contents));
  }

  dropTemporary(name: string): Promise<void> {
    return this.work(() => this.runner.temporaries.drop(name));
  }

  /** Spark has no indexes. */
  async index(): Promise<void> {}

  /** Spark has no roles. */
  async grant(): Promise<void> {}

  async publish(bookkeeping: readonly string[]): Promise<void> {
    this.runner.refuseIfReading();
    const { driver } = this.parts;
    const { versions } = this.staging;
    const notes = [...this.notes.values()].flat();
    // From here on only the data can tell what happened, so a failure is neither retried nor cleaned up after.
    this.hasLastingEffects = true;
    try {
      await this.work(async () => {
        await this.end();
        const proofs: Proof[] = [];
        for (const version of versions) proofs.push(await version.proof());
        await this.staging.recordPlan({ proofs, notes, bookkeeping });
        for (const drop of this.drops.values()) await this.runner.run(drop);
        for (const version of versions) await version.publish();
        for (const note of notes) await driver.query(note).catch((thrown: unknown) => this.warn(thrown, versions));
        for (const statement of bookkeeping) await driver.query(statement).catch(unrecorded);
      });
      await this.staging.clear(versions.filter(({ movesIntoPlace }) => movesIntoPlace));
    } finally {
      this.parts.lease?.ended(this.staging);
    }
  }

  async discard(): Promise<void> {
    if (!this.open) return;
    await this.end();
    await this.staging.clear();
    this.parts.lease?.ended(this.staging);
  }

  private async end(): Promise<void> {
    const { temporaries } = this.runner;
    this.open = false;
    this.staging.end();
    for (const name of temporaries.names) {
      if (!this.olderTemporaries.has(name)) await temporaries.drop(name).catch(() => undefined);
    }
  }

  private stage(spec: RelationSpec): Promise<Version> {
    this.runner.refuseIfReading();
    const key = relationKey(this.parts.dialect, spec.relation);
    this.drops.delete(key);
    this.notes.delete(key);
    return this.staging.create(spec);
  }

  /** Gets the statement's subject ready for it. Says whether the statement should run now. */
  private async prepare(statement: Statement): Promise<boolean> {
    const { effect, subject, text } = statement;
    const { redirects } = this.runner;
    if (effect === 'read' || effect === 'temporary' || (subject && redirects.temporary(subject.parts))) return true;
    this.runner.refuseIfReading(statement);
    const relation = subject && redirects.relationOf(subject.parts);
    if (!subject || !relation || !(this.staging.get(relation) || this.options.isManaged?.(relation)))
      return this.lasting();
    const key = relationKey(this.parts.dialect, relation);
    if (effect === 'drop') {
      this.staging.forget(relation);
      this.notes.delete(key);
      this.drops.set(key, statement);
      return false;
    }
    const drop = this.drops.get(key);
    if (drop) await this.runner.run(drop);
    this.drops.delete(key);
    if (effect === 'rows' && !drop) await this.staging.amend(relation);
    if (effect === 'alter') await this.staging.separate(relation);
    const version = this.staging.get(relation);
    if (!version || effect === 'create') return this.lasting();
    if (effect !== 'note' || version.movesIntoPlace) return true;
    // Spark cannot comment on a view's column once the view is made.
    if (version instanceof StagedView && /^alter\s+table/i.test(text.text)) return false;
    const note =
      text.text.slice(0, subject.start) + this.parts.dialect.relationName(relation) + text.text.slice(subject.end);
    this.notes.set(key, [...(this.notes.get(key) ?? []), note]);
    return false;
  }

  private lasting(): true {
    this.hasLastingEffects = true;
    return true;
  }

  /** Work that has left a mark must not be repeated, whatever stopped it. */
  private async work<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (thrown) {
      const [diagnostic] = thrown instanceof DatabaseError && thrown.transient ? thrown.diagnostics : [];
      throw diagnostic && this.hasLastingEffects ? new DatabaseError(diagnostic) : thrown;
    }
  }

  private warn(thrown: unknown, [version]: readonly Version[]): void {
    if (!(thrown instanceof DatabaseError) || thrown.transient || !version) throw thrown;
    const message = `a comment or property of "${version.relation.name}" was not set: ${thrown.message}`;
    this.options.onWarning?.(warning(message), version.relation);
  }
}

function unrecorded(thrown: unknown): never {
  const message = `the new rows are published, but are not yet recorded: ${diagnosticsOf(thrown)[0]?.message}`;
  throw new DatabaseError(error(message, { hint: 'the next build records them, and does not add them again' }));
}
