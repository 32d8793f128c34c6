import { error, type Text } from '../../../diagnostics/index.js';
import { type Relation, relationKey } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { RelationSpec } from '../../relations.js';
import { readLayout, readProperties } from '../introspection/catalog.js';
import type { Redirects } from '../redirects.js';
import type { SessionParts } from '../session-parts.js';
import { createTable, createView, type Layout, layoutOf, parseDefinition, queryOf } from '../sql/definition.js';
import type { RecoveryPlan } from './recovery.js';
import { Branch, StagedTable, StagedView, type Version } from './versions.js';

/** The property that holds a digest of the layout with which slsb made a table. */
const LAYOUT = 'slsb.layout';

/** Makes the unpublished versions of one draft, each in the cheapest way that readers cannot see. */
export class Staging {
  private readonly current = new Map<string, Version>();
  /** Every version that may exist, replaced and half-made ones too. */
  private made: Version[] = [];

  constructor(
    private readonly parts: SessionParts,
    private readonly redirects: Redirects,
  ) {}

  get versions(): Version[] {
    return [...this.current.values()];
  }

  get(relation: Relation): Version | undefined {
    return this.current.get(relationKey(this.parts.dialect, relation));
  }

  async create({ relation, kind, definition, replaces: known, config }: RelationSpec): Promise<Version> {
    const { driver, dialect } = this.parts;
    const problem = dialect.nameProblem(relation.name);
    if (problem) throw new DatabaseError(error(problem, { hint: 'choose another name' }));
    const earlier = this.get(relation);
    const replaces = earlier ? earlier.replaces : known;
    const redirected = this.redirects.redirect(definition);
    if (kind === 'view') {
      const view = new StagedView(this.parts, relation, replaces, definition);
      return this.add(view, () => driver.query(createView(`TEMPORARY VIEW ${view.privateName}`, redirected)));
    }
    const { partitioning, properties } = layoutOf(config);
    const parts = parseDefinition(redirected);
    const query = queryOf(parts);
    const plan = digest([partitioning, properties, parts.clauses?.text, query ? '' : parts.columns?.text]);
    if (query && !parts.clauses && replaces === 'table' && (await this.fits(relation, query, plan))) {
      const branch = new Branch(this.parts, relation);
      return this.add(branch, () => branch.create().then(() => branch.overwrite(query)));
    }
    const table = new StagedTable(this.parts, relation, replaces);
    return this.fill(table, redirected, { partitioning, properties: { ...properties, [LAYOUT]: plan } });
  }

  async amend(relation: Relation): Promise<void> {
    if (this.get(relation)) return;
    const branch = new Branch(this.parts, relation);
    await this.add(branch, () => branch.create());
  }

  /** A branch shares its columns with the published table, so one that needs other columns becomes a copy. */
  async separate(relation: Relation): Promise<void> {
    const { driver, dialect } = this.parts;
    const version = this.get(relation);
    if (!(version instanceof Branch)) return;
    const { partitioning, properties } = await readLayout(driver, dialect.relationName(relation));
    const table = new StagedTable(this.parts, relation, 'table');
    await this.fill(table, `AS SELECT * FROM ${version.privateName}`, {
      partitioning,
      properties: { ...properties, [LAYOUT]: '' },
    });
  }

  forget(relation: Relation): void {
    this.current.delete(relationKey(this.parts.dialect, relation));
    this.redirects.set(relation, undefined);
  }

  /** Writes down how to finish this draft's publication. Fails if the build has lost its lock. */
  async recordPlan(rest: Omit<RecoveryPlan, 'cleanup'>): Promise<void> {
    const cleanup = this.made.flatMap((version) => (version instanceof StagedView ? [] : version.cleanup));
    await this.parts.lease?.recordPlan(this, { ...rest, cleanup });
  }

  /** Lets the names mean the published relations again. */
  end(): void {
    for (const { relation } of this.versions) this.forget(relation);
  }

  /** Removes every version but those that were `moved` into place. What fails to go is left for the next build. */
  async clear(moved: readonly Version[] = []): Promise<void> {
    const leftovers = this.made.filter((version) => !moved.includes(version)).reverse();
    this.made = [];
    try {
      for (const { cleanup } of leftovers) await this.parts.driver.query(cleanup);
      this.parts.lease?.planDone(this);
    } catch (thrown) {
      if (!(thrown instanceof DatabaseError)) throw thrown;
    }
  }

  /** Whether the published table has the query's columns and the wanted layout. */
  private async fits(relation: Relation, query: Text, plan: string): Promise<boolean> {
    const { driver, dialect } = this.parts;
    const table = dialect.relationName(relation);
    if ((await readProperties(driver, table))?.[LAYOUT] !== plan) return false;
    return digest(await driver.describe(query)) === digest(await driver.describe(`SELECT * FROM ${table}`));
  }

  private fill(table: StagedTable, definition: Text, { partitioning, properties }: Layout): Promise<Version> {
    const layout = { partitioning, properties: { ...properties, ...table.marker } };
    return this.add(table, async () => {
      await this.parts.driver.query(createTable(`TABLE ${table.privateName}`, definition, layout));
      // A definition's own TBLPROPERTIES clause leaves no room for a second one.
      if (parseDefinition(definition).clauses) await table.setProperties(layout.properties);
    });
  }

  private async add(version: Version, make: () => Promise<unknown>): Promise<Version> {
    this.made.push(version);
    if (version instanceof Branch) await this.recordPlan({ proofs: [], notes: [], bookkeeping: [] });
    await make();
    this.current.set(relationKey(this.parts.dialect, version.relation), version);
    this.redirects.set(version.relation, version.privateName);
    return version;
  }
}
