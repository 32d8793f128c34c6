import { hasRelation } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import type { Workspace } from '../options.js';
import type { Inventory } from './inventory.js';
import type { Entry, NodeRecord } from './records.js';

/** Says whose a relation is. It is a project's own if that project made it, and nobody has put another in its place. */
export class Ownership {
  /** As records name this project. */
  readonly project: string;

  constructor(
    private readonly workspace: Workspace,
    private readonly inventory: Inventory,
  ) {
    const { name, isUnnamed } = workspace.manifest.environment.project;
    this.project = isUnnamed ? '' : name;
  }

  /** The project that built the relation, in words, if that is not this one. */
  otherProject(record: NodeRecord): string | undefined {
    const owner = record.project ?? this.inventory.state.get('heir', '') ?? this.project;
    if (owner === this.project) return undefined;
    return owner === '' ? 'a project without a name' : `the project "${owner}"`;
  }

  /** Why the relation under the record's name is not this project's. Fetched rows are a cache that all projects share. */
  whyForeign(record: NodeRecord): string | undefined {
    if (builtAs(record).nodeKind === 'fetch') return undefined;
    const other = this.otherProject(record);
    if (other) return `belongs to ${other}`;
    const [was, is] = [this.recordedIdentity(record), this.inventory.catalog.find(record.relation)?.identity];
    return was && is && was !== is ? 'was made by someone else, in the place of the one that slsb built' : undefined;
  }

  /** What a build records as it ends: changes of protection, its claim to what no project owns, and new identities. */
  async newEntries(session: Session): Promise<Entry[]> {
    const { state, catalog } = this.inventory;
    const records = state.nodes();
    const entries = this.protectionChanges();
    if (state.get('heir', '') === undefined && records.some(({ project }) => project === undefined))
      entries.push({ kind: 'heir', name: '', body: this.project });
    if (this.stateIdentity === undefined) return entries;
    const unknown = records.filter((record) => !this.recordedIdentity(record) && catalog.find(record.relation));
    if (unknown.length > 0) await catalog.refresh(session);
    for (const { relation, version } of unknown) {
      const body = { version, identity: catalog.find(relation)?.identity ?? '', state: this.stateIdentity ?? '' };
      entries.push({ kind: 'identity', name: state.keyOf(relation), body });
    }
    return entries;
  }

  /** A change of `full_refresh` rebuilds nothing, but must outlive the model's file. */
  private protectionChanges(): Entry[] {
    const { state } = this.inventory;
    return this.workspace.graph.nodes.filter(hasRelation).flatMap(({ materialization, relation, config }) => {
      const record = materialization.keeps && state.node(relation);
      const isProtected = config.full_refresh === false;
      if (record?.materialized !== materialization.name || record.protected === isProtected) return [];
      const body = { ...record, protected: isProtected };
      return this.whyForeign(record) ? [] : { kind: 'node' as const, name: state.keyOf(relation), body };
    });
  }

  private get stateIdentity(): string | undefined {
    const { state, catalog } = this.inventory;
    return catalog.find(state.relation)?.identity;
  }

  private recordedIdentity({ relation, version }: NodeRecord): string | undefined {
    const { state } = this.inventory;
    const stored = state.get('identity', state.keyOf(relation));
    return stored?.version === version && stored.state === this.stateIdentity ? stored.identity : undefined;
  }
}
