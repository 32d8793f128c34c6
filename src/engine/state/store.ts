import { fail } from '../../diagnostics/index.js';
import { STATE_SCHEMA } from '../../project/index.js';
import { type Queryable, quoteString, type Relation } from '../../sql/index.js';
import type { Session, Target } from '../../targets/index.js';
import { digest } from '../digest.js';
import type { Catalog } from './catalog.js';
import { type Entry, type NodeRecord, type Records, type RunRecord, STATE_FORMAT } from './records.js';

const COLUMNS = '(seq bigint, kind varchar, name varchar, body varchar)';
const KEPT_RUNS = 100;
/** Replaced records are left in the log until there are this many more than live ones. */
const SLACK = 200;

/**
 * What earlier builds did, for one target schema. It is a log that only grows between compactions, because an append
 * is the cheapest write that can commit with a model's rows, and never conflicts with another.
 */
export class State {
  private readonly live = new Map<string, Map<string, unknown>>();
  private readonly keys = new WeakMap<Relation, string>();
  /** Where the table is kept by a role that may not create it in the usual schema. */
  private readonly besideModels: Relation;
  private place: Relation;
  private isWritable = false;
  private lastSequence = 0;
  private logLength = 0;
  private exists = false;

  private constructor(private readonly target: Target) {
    const { dialect, info } = target;
    // The name holds the schema's in both places, so that a renamed schema does not bring another's records.
    const named = (prefix: string) => {
      const name = prefix + dialect.key(info.schema);
      return dialect.nameProblem(name) ? prefix + digest(info.schema) : name;
    };
    this.place = { schema: STATE_SCHEMA, name: named('state_') };
    this.besideModels = { schema: info.schema, name: named(`${STATE_SCHEMA}_state_`) };
  }

  /** The state's own table. Until one exists, `prepare` may still choose another place for it. */
  get relation(): Relation {
    return this.place;
  }

  private get table(): string {
    return this.target.dialect.relationName(this.place);
  }

  /** Reads the state, and writes nothing. Refuses that of a newer release. */
  static async read(target: Target, session: Queryable, catalog: Catalog): Promise<State> {
    const state = new State(target);
    state.locate(catalog);
    if (!state.exists) return state;
    // Past runs are read on demand. Receipts, which earlier releases wrote, are large and of no use.
    const bodies = `CASE WHEN kind IN ('run', 'receipt') THEN 'null' ELSE body END`;
    const { rows } = await session
      .query(`SELECT seq, kind, name, ${bodies} FROM ${state.table} ORDER BY seq`)
      .catch(async (thrown: unknown) => {
        await target.stateRights?.explainRefusal(session, state.place);
        throw thrown;
      });
    const format = Number(rows.findLast(([, kind]) => kind === 'format')?.[3] ?? STATE_FORMAT);
    if (!(format <= STATE_FORMAT)) {
      const message = `the build state in ${state.table} has format ${format}, and this slsb knows only ${STATE_FORMAT}`;
      fail(message, { hint: 'a newer slsb has built here; upgrade this one' });
    }
    for (const [, kind, name, body] of rows) state.of(String(kind)).set(String(name), JSON.parse(String(body)));
    state.lastSequence = Number(rows.at(-1)?.[0] ?? 0);
    state.logLength = rows.length;
    return state;
  }

  /** Makes the log ready for writing. Needs the build lock. */
  async prepare(session: Session): Promise<void> {
    if (!this.exists) await this.create(session);
    await this.makeWritable(session);
    if (!this.get('format', '')) await this.write(session, [{ kind: 'format', name: '', body: STATE_FORMAT }]);
  }

  get<Kind extends keyof Records>(kind: Kind, name: string): Records[Kind] | undefined {
    // Records come from this class's own writes, in a format whose version was checked.
    return this.live.get(kind)?.get(name) as Records[Kind] | undefined;
  }

  /** The name under which a relation's records are kept. */
  keyOf(relation: Relation): string {
    let key = this.keys.get(relation);
    if (key === undefined) {
      const parts = [relation.schema, relation.name, relation.database ?? []].flat();
      key = JSON.stringify(parts.map((part) => this.target.dialect.key(part)));
      this.keys.set(relation, key);
    }
    return key;
  }

  /** The relation's own name in such a key, in lower case. */
  nameIn(key: string): string {
    return String(JSON.parse(key)[1]).toLowerCase();
  }

  node(relation: Relation): NodeRecord | undefined {
    return this.get('node', this.keyOf(relation));
  }

  nodes(): NodeRecord[] {
    return [...this.of('node').keys()].flatMap((name) => this.get('node', name) ?? []);
  }

  /** The statements that append entries. Call `remember` once they have committed. */
  statements(entries: readonly Entry[]): string[] {
    if (entries.length === 0) return [];
    const rows = entries.map(({ kind, name, body }) => {
      return `(${++this.lastSequence}, '${kind}', ${quoteString(name)}, ${quoteString(JSON.stringify(body))})`;
    });
    return [`INSERT INTO ${this.table} VALUES ${rows.join(', ')}`];
  }

  remember(entries: readonly Entry[]): void {
    for (const { kind, name, body } of entries) this.of(kind).set(name, body);
    this.logLength += entries.length;
  }

  async write(session: Queryable, entries: readonly Entry[]): Promise<void> {
    for (const statement of this.statements(entries)) await session.query(statement);
    this.remember(entries);
  }

  /** Notes that something else is about to write to these relations, so that the next build remakes them. */
  async touch(session: Queryable, relations: readonly Relation[]): Promise<void> {
    const records = relations.flatMap((relation) => this.node(relation) ?? []);
    const entryOf = ({ relation, version }: NodeRecord): Entry => ({
      kind: 'touch',
      name: this.keyOf(relation),
      body: { version },
    });
    await this.write(session, records.map(entryOf));
  }

  /** Gives up a relation: drops its records of every kind. */
  async forget(session: Queryable, relation: Relation): Promise<void> {
    const name = this.keyOf(relation);
    await this.makeWritable(session);
    await session.query(`DELETE FROM ${this.table} WHERE name = ${quoteString(name)}`);
    for (const records of this.live.values()) records.delete(name);
  }

  /** Past runs, newest first. */
  async runs(session: Queryable, limit = KEPT_RUNS): Promise<RunRecord[]> {
    if (!this.exists) return [];
    const most = Math.min(limit, KEPT_RUNS);
    const { rows } = await session.query(
      `SELECT body FROM ${this.table} WHERE kind = 'run' ORDER BY seq DESC LIMIT ${most}`,
    );
    return rows.map(([body]): RunRecord => JSON.parse(String(body)));
  }

  /** Keeps the log bounded: drops replaced records and old runs, once there are enough of them to matter. */
  async compact(session: Queryable): Promise<void> {
    const { table } = this;
    if (this.of('run').size > KEPT_RUNS * 1.2) {
      const kept = `SELECT seq FROM ${table} WHERE kind = 'run' ORDER BY seq DESC LIMIT ${KEPT_RUNS}`;
      await session.query(`DELETE FROM ${table} WHERE kind = 'run' AND seq NOT IN (${kept})`);
      for (const name of [...this.of('run').keys()].slice(0, -KEPT_RUNS)) this.of('run').delete(name);
    }
    const liveCount = [...this.live.values()].reduce((sum, records) => sum + records.size, 0);
    if (this.logLength <= 2 * liveCount + SLACK) return;
    await session.query(`DELETE FROM ${table} WHERE seq NOT IN (SELECT max(seq) FROM ${table} GROUP BY kind, name)`);
    this.logLength = liveCount;
  }

  /** The table stays where it was made, whatever rights the role has today. */
  private locate(catalog: Catalog): void {
    const [found, second] = [this.place, this.besideModels].filter((place) => catalog.find(place));
    if (found && second) {
      const names = [found, second].map((place) => this.target.dialect.relationName(place));
      fail(`there are two build states for this schema, in ${names.join(' and in ')}`, {
        hint: 'drop the one that the latest build did not write to',
      });
    }
    this.exists = found !== undefined;
    this.place = found ?? this.place;
  }

  private async create(session: Session): Promise<void> {
    const mayCreate = async () => (await this.target.stateRights?.mayCreateIn(session, STATE_SCHEMA)) ?? true;
    if (await mayCreate()) await session.ensureSchemas([STATE_SCHEMA]);
    // Asked again, since another role may have made the schema in between.
    if (!(await mayCreate())) this.place = this.besideModels;
    await session.query(`CREATE TABLE IF NOT EXISTS ${this.table} ${COLUMNS}`);
    this.exists = true;
  }

  private async makeWritable(session: Queryable): Promise<void> {
    if (!this.isWritable) await this.target.stateRights?.makeWritable(session, this.place);
    this.isWritable = true;
  }

  private of(kind: string): Map<string, unknown> {
    const records = this.live.get(kind) ?? new Map<string, unknown>();
    this.live.set(kind, records);
    return records;
  }
}
