import { type Diagnostic, error, warning } from '../../../diagnostics/index.js';
import { quoteName, type Relation } from '../../../sql/index.js';
import type { DraftOptions } from '../../draft.js';
import { batch } from '../../standard-sql.js';
import { advisoryKey } from '../build-lock.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { CANCELLED, CONNECTION_LOST, DEADLOCK, hasCode, LOCK_NOT_AVAILABLE, PostgresError } from '../driver/errors.js';
import { type Dependent, distinct, readDependents, readPartitionTies } from '../introspection/dependents.js';
import { isSetAside } from '../own-schemas.js';
import { isOwnPartition } from '../partitions/create.js';
import type { PostgresSettings } from '../settings.js';
import { namesAfterSwap } from './beside.js';
import type { CarriedAccess } from './carried-access.js';
import { carryOver, indexStatements } from './carry-over.js';
import { lockStatement, withLockRetries } from './lock-retry.js';
import { removalStatements } from './old-relations.js';
import { redirectDefinition } from './redirect.js';
import { replaceContentsStatements } from './replace-contents.js';
import { type Replaced, readReplaced, repointStatement, shown, wouldBreak } from './replaced.js';
import type { Staged, Staging } from './staging.js';

/** Swaps that redefine views take turns: each reads the tables under its views, which the other may have locked. */
const SWAP_TURN = advisoryKey('swap');

/** Keeps the session's own `lock_timeout` while the swap sets others. */
const SAVE_TIMEOUT = "SELECT set_config('slsb.lock_timeout', current_setting('lock_timeout'), true)";
const RESTORE_TIMEOUT = "SELECT set_config('lock_timeout', current_setting('slsb.lock_timeout'), true)";

/**
 * Puts a draft's staged relations in the place of the old ones, which stay locked until the transaction ends. All that
 * is slow happens before the locks.
 */
export class Swap {
  /** The old relations that stayed, and took the staged ones' contents. */
  readonly refilled: Relation[] = [];
  /** To be told once the draft is published. */
  readonly warnings: { readonly warning: Diagnostic; readonly subject: Relation }[] = [];
  /** After an early swap the rows may still change, so these foreign keys and materialised views wait for the commit. */
  private postponedKeys: Dependent[] = [];
  private readonly filledViews: Replaced[] = [];
  private replaced = new Map<number, Replaced>();
  private locked: readonly number[] = [];
  /** Copies of materialised views that can be filled only once the views and policies that they read are in place. */
  private readonly lateRefreshes: string[] = [];

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
    private readonly access: CarriedAccess,
    private readonly settings: PostgresSettings,
    private readonly options: DraftOptions,
  ) {}

  /** Runs `opening` first. More statements are to follow `early`, and may add columns. */
  async run(opening: readonly string[], early: boolean): Promise<void> {
    const { driver, staging, access } = this;
    const first = [...opening, staging.restorePath, SAVE_TIMEOUT, 'SAVEPOINT slsb_swap'];
    this.add(await readReplaced(driver, staging.all, first));
    const watched = this.all.filter(({ mayHaveDependents, partitioned }) => mayHaveDependents || partitioned);
    if (watched.length > 0) await this.prepareDependents(watched);
    let leftOnOld: Dependent[] = [];
    await this.retrying(async (budgetMs, tries) => {
      const carrying = this.all.filter(({ mayCarry }) => mayCarry || tries > 0);
      await this.carry(carrying);
      const secured = this.all.filter(({ secured }) => secured || tries > 0);
      const found = await access.read(secured, early ? carrying : []);
      const names = await namesAfterSwap(driver, staging.beside ? staging.all : []);
      const simple = watched.length === 0 && this.replaced.size <= 1 && tries === 0;
      this.locked = [...this.replaced.keys()];
      const dependents = simple ? [] : await this.lock(budgetMs, tries);
      leftOnOld = await this.repoint(dependents, early);
      const moves = [
        `SET LOCAL lock_timeout = ${budgetMs}`,
        ...names.freeing,
        ...removalStatements(this.all, dependents, leftOnOld, this.settings.schema),
        ...staging.all.flatMap(moveStatements),
        ...names.taking,
        ...(staging.beside ? this.restatements(dependents, leftOnOld) : []),
        ...staging.dropSchemas,
      ];
      await driver.send(batch([...moves, 'RELEASE slsb_swap', RESTORE_TIMEOUT]));
      access.take(found);
    });
    await access.restorePolicies();
    if (this.lateRefreshes.length > 0) await driver.send(batch(access.whileForced(this.lateRefreshes)));
    for (const dependent of distinct(leftOnOld)) this.warnOfOldInput(dependent);
  }

  /** Follows an early swap, before the commit. What hooks have dropped or replaced since is passed over. */
  async settle(): Promise<void> {
    const exists = async (oid: number) =>
      (await this.driver.read(`SELECT 1 FROM pg_class WHERE oid = ${oid}`)).length > 0;
    for (const key of this.postponedKeys) {
      const [[lacks] = []] = await this.driver.read(
        'SELECT NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = $1 AND quote_ident(conname) = $2)',
        [key.oid, key.constraint],
      );
      if (!lacks || !(await exists(key.oid))) continue;
      const statement = `ALTER TABLE ${qualified(key.relation)} ADD CONSTRAINT ${key.constraint} ${key.definition}`;
      await this.onBehalfOf(key, async () => void (await this.driver.send(statement)));
    }
    for (const { relation, stagedOid } of this.filledViews) {
      if (await exists(stagedOid)) await this.driver.send(`REFRESH MATERIALIZED VIEW ${qualified(relation)}`);
    }
  }

  /** A view that was pointed at a relation under another name has an alias for it, which would change its stamp. */
  private restatements(dependents: readonly Dependent[], leftOnOld: readonly Dependent[]): string[] {
    const stay = new Set([...this.replaced.keys(), ...leftOnOld.map(({ oid }) => oid)]);
    return distinct(dependents)
      .filter(({ kind, oid, relation }) => kind === 'view' && !stay.has(oid) && !isSetAside(relation))
      .map((view) => repointStatement(view, () => undefined));
  }

  private get all(): Replaced[] {
    return [...this.replaced.values()];
  }

  private add(found: readonly Replaced[]): void {
    for (const replaced of found) this.replaced.set(replaced.oid, replaced);
  }

  private dependentsOf(
    replaced: readonly { readonly oid: number }[],
    defined: readonly Dependent['kind'][],
  ): Promise<Dependent[]> {
    const oids = replaced.map(({ oid }) => oid);
    return readDependents(this.driver, oids, defined, this.staging.restorePath);
  }

  private retrying(attempt: (budgetMs: number, tries: number) => Promise<void>): Promise<void> {
    const names = this.all.map(({ relation }) => shown(relation));
    const name = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(', ');
    return withLockRetries(this.driver, this.settings, { name, oids: () => this.locked }, attempt);
  }

  private async carry(replaced: readonly Replaced[]): Promise<void> {
    const statements = await carryOver(this.driver, replaced);
    if (statements.length > 0) await this.driver.send(statements.join(';'));
  }

  /** Deals with the dependents that cannot simply be repointed. */
  private async prepareDependents(watched: readonly Replaced[]): Promise<void> {
    const dependents = await this.dependentsOf(watched, ['materialized view']);
    await this.replaceContentsWhereFixed(dependents);
    // Every copy is named before any is made, because one may read another.
    const copies = new Map<number, Dependent>();
    for (let found = dependents; found.length > 0; ) {
      const views = found.filter(
        ({ kind, on, oid, relation }) =>
          kind === 'materialized view' &&
          !this.replaced.has(oid) &&
          !(isSetAside(relation) || this.options.isManaged?.(relation)) &&
          (this.replaced.has(on) || copies.has(on)),
      );
      const fresh = distinct(views).filter(({ oid }) => !copies.has(oid));
      for (const view of fresh) copies.set(view.oid, view);
      found = await this.dependentsOf(fresh, ['materialized view']);
      dependents.push(...found);
    }
    if (copies.size === 0) return;
    await this.carry(this.all);
    while (copies.size > 0) {
      const waiting = new Set(dependents.filter(({ on }) => copies.has(on)).map(({ oid }) => oid));
      for (const view of [...copies.values()].filter(({ oid }) => !waiting.has(oid))) {
        await this.stageCopy(view);
        copies.delete(view.oid);
      }
    }
    await this.driver.send(`${this.staging.restorePath}; RELEASE slsb_swap; SAVEPOINT slsb_swap`);
  }

  /** A partitioned table is replaced or refilled together with its partitions. */
  private async replaceContentsWhereFixed(dependents: readonly Dependent[]): Promise<void> {
    for (const replaced of this.all.filter(({ root }) => !root)) {
      const members = [replaced, ...this.all.filter(({ root }) => root === replaced.relation)];
      const own = dependents.filter(({ on }) => members.some(({ oid }) => oid === on));
      const ties = replaced.partitioned ? await readPartitionTies(this.driver, replaced.oid) : [];
      const isOurs = (tie: Relation) => this.options.isManaged?.(tie) || isOwnPartition(tie, replaced.relation);
      own.push(...ties.filter(({ relation }) => !isOurs(relation)));
      const fixed = own.find(({ movable, oid }) => !movable && !this.replaced.has(oid));
      if (!fixed) continue;
      const { statements, unforced } = await replaceContentsStatements(this.driver, this.staging, replaced, own, fixed);
      this.locked = members.map(({ oid }) => oid);
      await this.retrying(async (budgetMs) => {
        const ending = [RESTORE_TIMEOUT, 'RELEASE slsb_swap', 'SAVEPOINT slsb_swap'];
        await this.driver.send([`SET LOCAL lock_timeout = ${budgetMs}`, ...statements, ...ending].join(';'));
      });
      if (unforced) this.access.forceAtCommit(replaced.relation);
      this.refilled.push(replaced.relation);
      this.staging.remove(replaced);
      for (const { oid } of members) this.replaced.delete(oid);
    }
  }

  /** A materialised view cannot be redefined, so it is replaced too. REFRESH runs its query as its owner. */
  private async stageCopy(view: Dependent): Promise<void> {
    const { relation } = view;
    const { place, statements } = this.staging.prepare(relation);
    const staged = { relation, place, kind: 'materialized view' as const };
    await this.onBehalfOf(view, async () => {
      if (!view.movable) throw new PostgresError(error(`it belongs to ${view.owner}`), '');
      const create = `CREATE MATERIALIZED VIEW ${qualified(place)} ${redirectDefinition(view.definition, this.staging.placeFor)} WITH NO DATA`;
      const found = await readReplaced(this.driver, [staged], [...statements, this.staging.restorePath, create]);
      this.staging.add(staged);
      await this.driver.send((await indexStatements(this.driver, relation, place)).join(';'));
      await this.carry(found);
      this.add(found);
      if (!view.populated) return;
      this.filledViews.push(...found);
      const inputs = await this.driver.read(`SELECT c.relkind = 'v' OR NOT c.relispopulated OR c.relrowsecurity
        FROM pg_rewrite r JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
        JOIN pg_class c ON d.refclassid = 'pg_class'::regclass AND c.oid = d.refobjid AND c.oid <> r.ev_class
        WHERE r.ev_class = ${found[0]?.stagedOid}`);
      const refresh = (name: Relation) => `REFRESH MATERIALIZED VIEW ${qualified(name)}`;
      if (inputs.some(([notReady]) => notReady)) this.lateRefreshes.push(refresh(relation));
      else await this.driver.send(refresh(place));
    });
  }

  /** Locks, and gives the dependents as they are once nobody can change them. */
  private async lock(budgetMs: number, tries: number): Promise<Dependent[]> {
    await this.driver.send(`SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(${SWAP_TURN})`);
    const dependents = (await this.dependentsOf(this.all, [])).filter(({ movable }) => movable);
    const locks = new Map<number, { sql: string; owner: string }>();
    for (const { oid, relation, owner } of [...dependents, ...this.all.toReversed()]) {
      if (owner !== undefined && !locks.has(oid)) locks.set(oid, { sql: qualified(relation), owner });
    }
    this.locked = [...locks.keys(), ...this.replaced.keys()];
    // Most readers lock a view before its table, but one that names both may not.
    const order = tries % 2 === 0 ? [...locks.values()] : [...locks.values()].reverse();
    await this.driver.send(`${lockStatement(order, budgetMs)}; SET LOCAL lock_timeout = ${budgetMs}`);
    return dependents.length === 0 ? [] : this.dependentsOf(this.all, ['view', 'foreign key']);
  }

  /** Gives those of our own dependents that cannot take the new shape, and stay on the old until they are rebuilt. */
  private async repoint(dependents: readonly Dependent[], early: boolean): Promise<Dependent[]> {
    this.postponedKeys = [];
    const leftOnOld = new Set<string>();
    for (const dependent of distinct(dependents)) {
      const { kind, oid, relation, movable, description } = dependent;
      if (this.replaced.has(oid)) continue;
      const isOurs = isSetAside(relation) || this.options.isManaged?.(relation);
      // A model's new rows must pass its tests first.
      if (isOurs && kind === 'materialized view') {
        leftOnOld.add(description);
        continue;
      }
      await this.onBehalfOf(dependent, async () => {
        if (!movable || kind === 'materialized view') throw new PostgresError(error('slsb may not redefine it'), '');
        if (early && kind === 'foreign key' && !isOurs) {
          await this.driver.send(`ALTER TABLE ${qualified(relation)} DROP CONSTRAINT ${dependent.constraint}`);
          this.postponedKeys.push(dependent);
          return;
        }
        const statement = repointStatement(dependent, this.staging.placeFor);
        try {
          await this.driver.send(`SAVEPOINT slsb_view; ${statement}; RELEASE slsb_view`);
        } catch (thrown) {
          if (!isOurs || !isRefusal(thrown)) throw thrown;
          await this.driver.send('ROLLBACK TO slsb_view; RELEASE slsb_view');
          leftOnOld.add(description);
        }
      });
    }
    return dependents.filter(({ description }) => leftOnOld.has(description));
  }

  private async onBehalfOf(dependent: Dependent, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (thrown) {
      if (!isRefusal(thrown)) throw thrown;
      const cause = error(thrown.message, { detail: thrown.diagnostics[0]?.detail });
      throw wouldBreak(this.replaced.get(dependent.on), dependent, cause);
    }
  }

  private warnOfOldInput({ relation, description, on }: Dependent): void {
    const old = this.replaced.get(on);
    if (!old || isSetAside(relation)) return;
    const message = `${description} stays on the old ${shown(old.relation)} until ${relation.name} is rebuilt`;
    this.warnings.push({ warning: warning(message), subject: relation });
  }
}

/** The statement itself is at fault, not the moment. */
function isRefusal(thrown: unknown): thrown is PostgresError {
  return thrown instanceof PostgresError && !hasCode(thrown, LOCK_NOT_AVAILABLE, DEADLOCK, CANCELLED, CONNECTION_LOST);
}

/** Under another name on the way: SET SCHEMA fails where the name of an array type is taken, and RENAME finds a new one. */
function moveStatements({ place, relation }: Staged): string[] {
  if (place.schema === relation.schema)
    return [`ALTER TABLE ${qualified(place)} RENAME TO ${quoteName(relation.name)}`];
  const name = place.schema;
  return [
    `ALTER TABLE ${qualified(place)} RENAME TO ${name}`,
    `ALTER TABLE ${qualified({ ...place, name })} SET SCHEMA ${quoteName(relation.schema)}`,
    `ALTER TABLE ${qualified({ ...relation, name })} RENAME TO ${quoteName(relation.name)}`,
  ];
}
