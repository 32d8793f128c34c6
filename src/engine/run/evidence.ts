import type { NodeCode } from '../../compile/index.js';
import { failuresRelation } from '../../compile/tests/failures-relation.js';
import { fail, type MappedText, mapped } from '../../diagnostics/index.js';
import type { TestNode } from '../../project/index.js';
import type { Lookups } from '../../render/index.js';
import type { Relation } from '../../sql/index.js';
import { type Draft, type RelationKind, type TableData, unlessRefused } from '../../targets/index.js';
import { explainError } from '../explain-error.js';
import type { Entry } from '../state/records.js';
import { onBehalfOf } from '../tables/steps.js';
import { carriedRows } from '../tests/carried-rows.js';
import { failingRows } from '../tests/data-test.js';
import { failuresKey } from '../tests/failures-key.js';
import { TestWrites } from '../tests/test-writes.js';
import type { Connection } from './connection.js';
import type { Run } from './run.js';

interface Failures {
  readonly test: TestNode;
  readonly relation: Relation;
  readonly kind: RelationKind;
  readonly query: MappedText;
  /** Whether the test saw unpublished rows. */
  readonly inDraft: boolean;
  rows?: TableData;
}

/**
 * What one job's tests store: their failing rows, and what their templates write. It is written once the job has ended,
 * so that it is there whether the job's draft was published or rolled back.
 */
export class Evidence {
  private readonly failures: Failures[] = [];
  private writes: TestWrites | undefined;

  constructor(
    private readonly run: Run,
    private readonly connection: Connection,
  ) {}

  /** As what the test's failing rows are stored, if they are. Such a test always runs. */
  storedAs({ config }: TestNode): RelationKind | undefined {
    const { options } = this.run;
    const kind = config.store_failures_as ?? ((config.store_failures ?? options.storeFailures) ? 'table' : 'ephemeral');
    return kind === 'ephemeral' ? undefined : kind;
  }

  /** The look-ups for a test's template. */
  lookups(): Lookups {
    const { connection, run } = this;
    const lookups = connection.lookups();
    if (!connection.hasDraft) return lookups;
    const unpublished = () => new Set([...run.staged].map(({ relation }) => relation.name.toLowerCase()));
    this.writes ??= new TestWrites(run.workspace.target.dialect, unpublished);
    return this.writes.watching(lookups, {
      query: async (statement) => (await connection.database()).query(statement),
      describe: async (statement) => (await connection.database()).describe(statement),
    });
  }

  /** Follows each test that ran. A later one may break the draft, so the rows of one that failed are read at once. */
  async note(test: TestNode, code: NodeCode, hasFailed: boolean): Promise<void> {
    const kind = this.storedAs(test);
    if (!kind) return;
    const relation = await failuresRelation(this.run.workspace.manifest, test);
    this.refuseIfTaken(test, relation);
    const query = mapped`SELECT * FROM ${failingRows(test, code)}`;
    const failures: Failures = { test, relation, kind, query, inDraft: this.connection.hasDraft };
    if (hasFailed && failures.inDraft) failures.rows = await this.carry(failures);
    this.failures.push(failures);
  }

  /** Comes before the draft is rolled back. */
  async rescue(): Promise<void> {
    for (const failures of this.connection.hasDraft ? this.failures : [])
      if (failures.inDraft) failures.rows ??= await this.carry(failures).catch(unlessRefused);
  }

  /** Comes after the draft has ended. A failure here is the build's, and not the node's. */
  async keep(wasPublished: boolean): Promise<void> {
    const { run, writes } = this;
    if (writes && !wasPublished) {
      for (const diagnostic of writes.lost) run.emit({ event: 'diagnostic', diagnostic });
      run.ranScripts ||= !writes.isEmpty;
      if (!writes.isEmpty) await this.publishing([], (draft) => writes.repeat(draft));
    }
    for (const failures of this.failures.splice(0)) {
      if (wasPublished || !failures.inDraft) await this.store({ ...failures, rows: undefined });
      else if (failures.rows) await this.store({ ...failures, kind: 'table' });
    }
  }

  private async carry({ query }: Failures): Promise<TableData> {
    return carriedRows(await this.connection.database(), this.run.workspace.target.dialect, query);
  }

  private async store({ test, relation, kind, query, rows }: Failures): Promise<void> {
    const { catalog, state } = this.run.inventory;
    const body = { signature: '', status: 'passed', ranAt: new Date().toISOString() } as const;
    const replaces = catalog.find(relation)?.kind;
    const work = (draft: Draft) =>
      rows
        ? draft.load(relation, rows, replaces)
        : draft.create({ relation, kind, definition: mapped`AS\n${query}`, replaces });
    const entry: Entry = { kind: 'test', name: failuresKey(state, relation), body };
    const schemas = replaces ? [] : [relation.schema];
    if (!(await this.publishing([entry], (draft) => onBehalfOf(test.span, work(draft)), schemas))) return;
    catalog.add({ ...relation, kind });
    this.run.withdrawWarning(relation);
  }

  private async publishing(entries: Entry[], work: (draft: Draft) => Promise<unknown>, schemas: string[] = []) {
    const { run, connection } = this;
    try {
      if (schemas.length > 0) await (await connection.session()).ensureSchemas(schemas);
      await work(await connection.draft());
      await connection.publish(run.inventory.state.statements(entries));
      run.inventory.state.remember(entries);
      return true;
    } catch (thrown) {
      await connection.discard();
      for (const diagnostic of explainError(thrown, run.workspace.manifest))
        run.emit({ event: 'diagnostic', diagnostic });
      return false;
    }
  }

  private refuseIfTaken({ name, span }: TestNode, relation: Relation): void {
    const { workspace, inventory, options } = this.run;
    const { registry, environment } = workspace.manifest;
    const { state, catalog } = inventory;
    const mayReplace = options.adopt || environment.project.rules.adoptsRelations;
    const isOthers = !mayReplace && catalog.find(relation) && !state.get('test', failuresKey(state, relation));
    const isNodes = state.node(relation) ?? registry.builderOf(relation);
    if (!isNodes && !isOthers) return;
    const which = isNodes ? "is a node's" : 'slsb did not create';
    const message = `the test ${name} cannot store its failures in ${workspace.target.dialect.relationName(relation)}, which ${which}`;
    fail(message, { span, hint: 'give the test another alias or schema' }, 'failed');
  }
}
