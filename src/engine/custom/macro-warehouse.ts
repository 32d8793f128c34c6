import type { MappedText } from '../../diagnostics/index.js';
import type { Committing } from '../../render/context/queries.js';
import type { Lookups } from '../../render/index.js';
import { codeTokens, type Identifier, parsePlainScript, type QueryResult, Tokens, words } from '../../sql/index.js';
import type { Draft, RelationSpec } from '../../targets/index.js';
import type { Commits } from '../run/commits.js';
import type { NodeBuild } from '../tables/node-build.js';

/** The first words of the statements that a database may refuse inside a transaction. */
const OUTSIDE_VERBS = words('vacuum checkpoint force reindex cluster detach');
const NO_ROWS: QueryResult = { columns: [], rows: [] };

/** A relation that a macro is to create, in the place of the one that has its name. */
interface Replacement {
  readonly spec: Omit<RelationSpec, 'definition'>;
  isMade?: boolean;
  rows?: number;
}

/** Where the statements of the macros that build a node go: into its draft, and after a commit into the next one. */
export class MacroWarehouse implements Lookups {
  /** Maps a statement back to the user's files. */
  locate = (statement: MappedText) => statement;
  /** How many of slsb's own steps are under way. They keep their draft, so that nothing can be committed. */
  private holds = 0;
  private replacement: Replacement | undefined;

  constructor(
    private readonly build: Pick<NodeBuild, 'workspace' | 'node'>,
    private readonly commits: Commits,
  ) {}

  /** For a materialization that does all the work, and so may commit. */
  committing(lookups: Lookups): Committing {
    return { ...lookups, commit: () => this.commit() };
  }

  async query(written: MappedText): Promise<QueryResult> {
    const statement = this.locate(written);
    if (this.mayCommit && this.needsNoTransaction(statement)) {
      await this.commits.commit(this.build.node);
      return (await this.commits.session()).query(statement);
    }
    const draft = await this.commits.draft();
    return (this.replacement && (await this.replace(this.replacement, statement, draft))) ?? draft.query(statement);
  }

  async describe(statement: MappedText) {
    return (await this.commits.draft()).describe(this.locate(statement));
  }

  async relations(attached = false) {
    return (await this.commits.session()).relations({ attached });
  }

  /** Runs work that needs one draft from its start to its end. */
  async inOneDraft<T>(work: (draft: Draft) => Promise<T>): Promise<T> {
    this.holds++;
    try {
      return await work(await this.commits.draft());
    } finally {
      this.holds--;
    }
  }

  /**
   * Runs macros that expect the relation's name to be free. Their CREATE of it goes through the draft, which keeps the old
   * one for its readers, and what depends on it. Gives the count of rows, if known.
   */
  async replacing(spec: Replacement['spec'], work: () => Promise<unknown>): Promise<number | undefined> {
    const replacement: Replacement = { spec };
    this.replacement = replacement;
    try {
      await work();
      return replacement.rows;
    } finally {
      this.replacement = undefined;
    }
  }

  private get mayCommit(): boolean {
    return this.holds === 0 && this.commits.arePossible;
  }

  /** Waits for the node's tests, if it has any that could keep its rows back. */
  private async commit(): Promise<void> {
    if (this.mayCommit && !this.commits.areAwaitingTests) await this.commits.commit(this.build.node);
  }

  private needsNoTransaction({ text }: MappedText): boolean {
    const [verb = '', ...rest] = codeTokens(text, this.build.workspace.target.dialect.quoting).map(({ key }) => key);
    return OUTSIDE_VERBS.has(verb) || (verb !== 'refresh' && rest.slice(0, 3).includes('concurrently'));
  }

  /** Nothing for a statement that neither drops nor creates the relation. */
  private async replace(replacement: Replacement, text: MappedText, draft: Draft): Promise<QueryResult | undefined> {
    if (replacement.isMade) return undefined;
    const { dialect } = this.build.workspace.target;
    const [statement] = parsePlainScript(text, dialect.quoting).statements;
    if (statement?.kind === 'other') {
      const { verb, writes } = statement;
      const dropsIt = verb === 'drop' && writes.length > 0 && writes.every(({ parts }) => this.isOwn(parts));
      return dropsIt ? NO_ROWS : undefined;
    }
    if (statement?.kind !== 'create' || statement.temporary) return undefined;
    if (!this.isOwn([statement.database, statement.schema, statement.name].filter((part) => part !== undefined)))
      return undefined;
    const { relationKind: kind, definition } = statement;
    replacement.rows = await draft.create({ ...replacement.spec, kind, definition });
    replacement.isMade = true;
    const tokens = new Tokens(text, dialect.quoting);
    if (tokens.key(tokens.skip(1, 'or', 'replace')) === 'unlogged')
      await draft.query(`ALTER TABLE ${dialect.relationName(replacement.spec.relation)} SET UNLOGGED`);
    return { ...NO_ROWS, changed: replacement.rows };
  }

  private isOwn(parts: readonly Identifier[]): boolean {
    const { workspace, node } = this.build;
    const { dialect, info } = workspace.target;
    const stored = parts.map(({ text, quoted }) => (quoted ? text : dialect.fold(text)));
    const [name = '', schema = info.schema, database = info.database] = stored.reverse();
    const own = [node.relation.name, node.relation.schema, node.relation.database ?? info.database];
    return [name, schema, database].every((part, at) => dialect.key(part) === dialect.key(own[at] ?? ''));
  }
}
