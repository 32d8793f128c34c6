import { MappedText, mapped, type Text } from '../../diagnostics/index.js';
import {
  codeTokens,
  type Identifier,
  type Queryable,
  type Quoting,
  quoteName,
  type Relation,
  readQuery,
  redirectEdits,
  Tokens,
} from '../../sql/index.js';
import { type Column, type Draft, type Session, unlessRefused } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import type { Catalog } from '../state/catalog.js';
import { emptyTable, type StandIn, StandIns } from './stand-ins.js';

/** A transaction holds a lock for each table that it makes, and a server has room for only so many. */
const MOST_TABLES_A_DRAFT = 100;
const LONGEST_DRAFT_MS = 500;

/**
 * The warehouse as a check sees it: a query is bound against the stand-ins, is never run, and gives no rows.
 * Stand-ins live in a draft that is never published. A refusal may spoil a draft, so the next statement gets a new one.
 */
export class Binder implements Queryable {
  readonly standIns: StandIns;
  readonly quoting: Quoting;
  /** Counts the queries whose columns depend on rows. */
  pivots = 0;
  private draft: Draft | undefined;
  private openedAt = 0;
  private readonly made = new Map<string, StandIn>();
  private readonly setup: MappedText[] = [];

  constructor(
    readonly workspace: Workspace,
    readonly session: Session,
    private readonly catalog: Catalog,
  ) {
    this.standIns = new StandIns(workspace);
    this.quoting = workspace.target.dialect.quoting;
  }

  async describe(statement: Text): Promise<Column[]> {
    const sql = MappedText.from(statement);
    if (!isOpenPivot(sql.text, this.quoting))
      return this.inDraft(async (draft) => draft.describe(await this.reach(draft, sql)));
    // It can only be bound by running it, so even outside tables get a stand-in.
    this.pivots++;
    for (const { parts, start, end } of readQuery(sql, this.quoting).relations)
      await this.shadow(parts, sql.slice(start, end));
    return [...(await this.run(mapped`SELECT * FROM (\n${sql}\n) pivoted LIMIT 0`)).columns];
  }

  async query(statement: Text) {
    return { columns: await this.describe(statement), rows: [] };
  }

  /** Really runs a statement, which must touch nothing but stand-ins. */
  run(statement: Text) {
    return this.inDraft(async (draft) => draft.query(await this.reach(draft, statement)));
  }

  /** Runs a statement that sets something up for all later ones, such as a function or a setting. */
  async keep(statement: MappedText): Promise<void> {
    await this.run(statement);
    this.setup.push(statement);
  }

  /** Puts an empty table in the place of a relation, or of the temporary table with this name. */
  async define(place: Relation | string, definition: MappedText): Promise<StandIn> {
    const standIn = { name: typeof place === 'string' ? place : this.standIns.nameFor(place), definition, changes: [] };
    await this.inDraft((draft) => this.make(draft, standIn));
    this.standIns.set(place, standIn);
    return standIn;
  }

  /** Lets a temporary table's name mean what it did before. */
  async forget(place: Relation | string): Promise<void> {
    this.standIns.delete(place);
    if (typeof place === 'string' && this.made.has(place)) await this.reset();
  }

  /** The stand-in that a name means, which is made now for a real table. */
  async shadow(parts: readonly Identifier[], written: MappedText): Promise<StandIn> {
    const columns = await this.describe(MappedText.join(['SELECT * FROM ', written]));
    return this.find(parts) ?? this.define(this.relationOf(parts), emptyTable(columns));
  }

  find(parts: readonly Identifier[]): StandIn | undefined {
    const relation = this.relationOf(parts);
    const mayBeTemporary = parts.length === 1 || /^(pg_)?temp$/i.test(parts[0]?.text ?? '');
    return (mayBeTemporary ? this.standIns.temporary(relation.name) : undefined) ?? this.standIns.find(relation);
  }

  exists(relation: Relation): boolean {
    return this.standIns.find(relation) !== undefined || this.isInWarehouse(relation);
  }

  isInWarehouse(relation: Relation): boolean {
    return this.catalog.find(relation) !== undefined;
  }

  /** The columns that a relation has in the warehouse, whatever stands in for it. */
  async builtColumns(relation: Relation): Promise<Column[] | undefined> {
    if (!this.isInWarehouse(relation)) return undefined;
    const all = `SELECT * FROM ${this.workspace.target.dialect.relationName(relation)}`;
    return this.inDraft((draft) => draft.describe(all)).catch(unlessRefused);
  }

  relationOf(parts: readonly Identifier[]): Relation {
    return this.workspace.manifest.registry.relationOf(parts);
  }

  /** Between nodes: ends a draft that has grown large or old, so that a build beside it is never held up. */
  async rest(): Promise<void> {
    if (this.made.size >= MOST_TABLES_A_DRAFT || performance.now() - this.openedAt > LONGEST_DRAFT_MS)
      await this.reset();
  }

  async reset(): Promise<void> {
    const { draft } = this;
    this.draft = undefined;
    this.made.clear();
    await draft?.discard();
  }

  private async inDraft<T>(work: (draft: Draft) => Promise<T>): Promise<T> {
    try {
      return await work(this.draft ?? (await this.open()));
    } catch (thrown) {
      await this.reset();
      throw thrown;
    }
  }

  private async open(): Promise<Draft> {
    const draft = await this.session.draft();
    this.draft = draft;
    this.openedAt = performance.now();
    for (const statement of this.setup) await draft.query(await this.reach(draft, statement));
    return draft;
  }

  private async reach(draft: Draft, statement: Text): Promise<MappedText> {
    const used = new Set<StandIn>();
    const edits = redirectEdits(new Tokens(statement, this.quoting), (parts) => {
      const standIn = this.find(parts);
      if (standIn) used.add(standIn);
      return standIn && quoteName(standIn.name);
    });
    for (const standIn of used) if (this.made.get(standIn.name) !== standIn) await this.make(draft, standIn);
    return MappedText.from(statement).edit(edits);
  }

  private async make(draft: Draft, standIn: StandIn): Promise<void> {
    this.made.set(standIn.name, standIn);
    await draft.createTemporary(standIn.name, standIn.definition);
    for (const change of standIn.changes) await draft.query(await this.reach(draft, change));
  }
}

/** A query with a PIVOT that lists no values, and so gets its columns from the rows. */
function isOpenPivot(sql: string, quoting: Quoting): boolean {
  if (!/pivot/i.test(sql)) return false;
  const keys = codeTokens(sql, quoting).map(({ key }) => key);
  const pivot = keys.findIndex(
    (key, at) => /^pivot(_wider)?$/.test(key) && (at === 0 || ['(', ')'].includes(keys[at - 1] ?? '')),
  );
  const isQuery = ['select', 'with', 'from', '(', keys[pivot]].includes(keys[0]);
  return pivot !== -1 && isQuery && keys.includes('on', pivot) && !keys.includes('in', pivot);
}
