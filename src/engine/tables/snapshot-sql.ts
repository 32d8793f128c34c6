import { quoteName, quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { findColumn, tableOf } from './columns.js';
import { converted, familyOf, textType } from './conversion.js';
import { type Key, sameKeys } from './keys.js';
import type { NodeBuild } from './node-build.js';

export const SOURCE_ROWS = 'slsb_snapshot_source';
export const ARRIVALS = 'slsb_snapshot_arrivals';
/** Aliases that no column is likely to have: a struct column hides a table of its name. */
export const [OLD, NEW, PAST] = ['slsb_history', 'slsb_source', 'slsb_past'];
export const TIME_COLUMNS = ['dbt_updated_at', 'dbt_valid_from', 'dbt_valid_to'] as const;
export const META_COLUMNS = ['dbt_scd_id', ...TIME_COLUMNS, 'dbt_is_deleted'] as const;
type MetaColumn = (typeof META_COLUMNS)[number];
type Model = Pick<NodeBuild, 'workspace' | 'node'>;

export interface SnapshotParts {
  /** The source's rows: a table, or a query in parentheses. */
  readonly source: string;
  readonly keys: readonly Key[];
  /** When a source row last changed, if the source says. */
  readonly updatedAt: Key | undefined;
  /** What the check strategy compares. */
  readonly checked: readonly Key[];
  /** The time of this run, as SQL for a timestamp without a zone. */
  readonly now: string;
  /** Whether some key has several source rows. A later run then needs `SnapshotSql.arrivals` in the table ARRIVALS. */
  readonly repeatsKeys?: boolean;
}

/** The table that a later run adds to. */
export interface History {
  readonly columns: readonly Column[];
  /** Those that the source has values for. */
  readonly filled: readonly Column[];
  /** The time of this run, as SQL for a timestamp with a zone. */
  readonly instant: string;
}

export function hardDeletes({ node: { config } }: Model): 'ignore' | 'invalidate' | 'new_record' {
  return config.hard_deletes ?? (config.invalidate_hard_deletes ? 'invalidate' : 'ignore');
}

/** The stored name of a column that a snapshot adds. */
export function metaName({ workspace, node }: Model, column: MetaColumn): string {
  return workspace.target.dialect.fold(node.config.snapshot_meta_column_names?.[column] ?? column);
}

/** The stored names of all the columns that a snapshot adds. */
export function metaNames(model: Model): string[] {
  const needed = META_COLUMNS.filter((name) => name !== 'dbt_is_deleted' || hardDeletes(model) === 'new_record');
  return needed.map((name) => metaName(model, name));
}

/** Every source row as a first version, in dbt's layout. */
export function firstVersions(model: Model, { source, keys, updatedAt, now }: SnapshotParts): string {
  const at = updatedAt?.of(NEW) ?? now;
  const mark = model.node.config.dbt_valid_to_current;
  const open = mark ? `coalesce(nullif(${at}, ${at}), ${mark})` : `nullif(${at}, ${at})`;
  const values = [versionId(keys, NEW, at), at, at, open, flag(model, 'False')];
  const meta = metaNames(model).map((name, index) => `${values[index]} AS ${quoteName(name)}`);
  return `SELECT ${NEW}.*, ${meta.join(', ')} FROM ${source} ${NEW}`;
}

/**
 * The SQL of a later run. Whatever the source or the clock says, no version ends before it began, and none begins before
 * the last one of its key ended.
 */
export class SnapshotSql {
  private readonly table: string;
  /** A history keeps that column when `hard_deletes` changes, and its records of deletion with it. */
  private readonly marksDeletions: boolean;

  constructor(
    private readonly model: Model,
    private readonly parts: SnapshotParts,
    private readonly history: History,
  ) {
    this.table = tableOf(model);
    const marks = findColumn(history.columns, metaName(model, 'dbt_is_deleted'));
    this.marksDeletions = marks !== undefined && !history.filled.includes(marks);
  }

  /** A query for whether open versions are marked as an earlier `dbt_valid_to_current` had it, and the cure. */
  remarking(): { needed: string; statement: string } | undefined {
    const { config, rules } = this.model.node;
    const [from, to] = [this.old('dbt_valid_from'), this.old('dbt_valid_to')];
    const marks = config.dbt_valid_to_current && rules.remarksOpenVersions ? [`${to} IS NULL`] : [];
    if (familyOf(this.column('dbt_valid_to')) === 'moment') {
      // Only a next version, or a deletion at the time of some run, ends a version. Zones differ by less than two days.
      const [margin, epoch] = [`INTERVAL '2' DAY`, `CAST('1970-01-02' AS timestamp)`];
      const isNoRun = `(${to} > ${this.parts.now} + ${margin} AND (${from} IS NULL OR ${to} - ${margin} > ${from}) OR ${to} < ${epoch} AND ${to} < ${from})`;
      const next = `SELECT 1 FROM ${this.table} ${PAST} WHERE ${this.sameKey(PAST)} AND ${PAST}.${this.name('dbt_valid_from')} = ${to}`;
      marks.push(`${isNoRun} AND ${to} IS DISTINCT FROM ${this.openMark()} AND NOT EXISTS (${next})`);
    }
    if (marks.length === 0) return undefined;
    const select = (mark: string) => `SELECT 1 FROM ${this.table} ${OLD} WHERE ${mark}`;
    return {
      needed: `${marks.map(select).join(' UNION ALL ')} LIMIT 1`,
      statement: `UPDATE ${this.table} AS ${OLD} SET ${this.name('dbt_valid_to')} = ${this.openMark()} WHERE (${marks.join(') OR (')})`,
    };
  }

  /**
   * A query for the rows that become versions where keys repeat, to run before any version is closed. Afterwards a row
   * that the history has already could not be told from the one that replaces it.
   */
  arrivals(): string {
    return `SELECT ${NEW}.*, CASE WHEN ${PAST}.is_open IS NULL THEN ${PAST}.ended END AS slsb_ended FROM ${this.withPast()}
LEFT JOIN ${this.table} ${OLD} ON ${this.sameKey(NEW)} AND ${this.isOpen()}
WHERE ${PAST}.is_open IS NULL OR ${this.hasChanged()}`;
  }

  /** Closes the versions that are gone or changed, then opens one for each key that has none. */
  statements(): string[] {
    const { source } = this.parts;
    const validTo = this.column('dbt_valid_to');
    const [at, from] = [this.changedAt('dbt_valid_to'), this.old('dbt_valid_from')];
    return [
      ...this.deletions(),
      this.model.workspace.target.dialect.mergeStatement({
        ...{ into: this.model.node.relation, alias: OLD, source, sourceAlias: NEW },
        on: `${this.sameKey(NEW)} AND ${this.isOpen()}`,
        updateIf: this.hasChanged(),
        update: [
          { column: validTo.name, value: `CASE WHEN ${at} >= ${from} THEN ${at} ELSE ${this.closedNow(at)} END` },
        ],
      }),
      this.newVersions(),
    ];
  }

  private deletions(): string[] {
    const deletes = hardDeletes(this.model);
    if (deletes === 'ignore') return [];
    const isGone = [
      this.isOpen(),
      `NOT EXISTS (SELECT 1 FROM ${this.parts.source} ${NEW} WHERE ${this.sameKey(NEW)})`,
      ...(this.marksDeletions ? [`${this.old('dbt_is_deleted')} IS DISTINCT FROM 'True'`] : []),
    ].join(' AND ');
    const at = this.closedNow(this.now('dbt_valid_to'));
    const close = `UPDATE ${this.table} AS ${OLD} SET ${this.name('dbt_valid_to')} = ${at} WHERE ${isGone}`;
    if (deletes === 'invalidate') return [close];
    const meta = META_COLUMNS.map((name) => this.column(name));
    const kept = this.history.columns.filter((column) => !meta.includes(column));
    return [`${this.insert(kept, OLD, at, at, 'True')} FROM ${this.table} ${OLD} WHERE ${isGone}`, close];
  }

  /** The source's rows, each beside when its key's last version ended, and whether one is open. */
  private withPast(): string {
    const { source, keys } = this.parts;
    const { dialect } = this.model.workspace.target;
    const past = `SELECT ${keys.map((key, at) => `${key.of(OLD)} AS key_${at}`).join(', ')},
  max(${this.old('dbt_valid_to')}) AS ended, max(CASE WHEN ${this.isOpen()} THEN 1 END) AS is_open
  FROM ${this.table} ${OLD} GROUP BY ${keys.map((key) => key.of(OLD)).join(', ')}`;
    const sameKey = keys.map((key, at) => dialect.sameValue(`${PAST}.key_${at}`, key.of(NEW), key.type)).join(' AND ');
    return `${source} ${NEW} LEFT JOIN (${past}) ${PAST} ON ${sameKey}`;
  }

  private newVersions(): string {
    const [rows, ended] = this.parts.repeatsKeys
      ? [`${ARRIVALS} ${NEW}`, `${NEW}.slsb_ended`]
      : [`${this.withPast()} WHERE ${PAST}.is_open IS NULL`, `${PAST}.ended`];
    const at = this.changedAt('dbt_valid_from');
    // A row that returns with its old time has been there since this run.
    const later = this.hasTimes() ? `greatest(${this.now('dbt_valid_from')}, ${ended})` : ended;
    const from = `CASE WHEN ${ended} IS NULL OR ${at} >= ${ended} THEN ${at} ELSE ${later} END`;
    const updated = this.parts.updatedAt ? this.changedAt('dbt_updated_at') : from;
    return `${this.insert(this.history.filled, NEW, updated, from, 'False')}
FROM ${rows}`;
  }

  /** INSERT and the select list, for open versions with the values that `alias` has in `columns`. */
  private insert(columns: readonly Column[], alias: string, updated: string, from: string, isDeleted: string): string {
    const meta = META_COLUMNS.slice(0, this.marksDeletions ? undefined : -1).map((name) => this.name(name));
    const values = [
      versionId(this.parts.keys, alias, from),
      updated,
      from,
      this.openMark(),
      flag(this.model, isDeleted),
    ];
    const names = columns.map(({ name }) => quoteName(name));
    const list = [...names.map((name) => `${alias}.${name}`), ...values.slice(0, meta.length)];
    return `INSERT INTO ${this.table} (${[...names, ...meta].join(', ')}) SELECT ${list.join(', ')}`;
  }

  /** The end of a version at this run: just after its start, if that lies ahead. `otherwise` serves other counts than time. */
  private closedNow(otherwise: string): string {
    const from = this.old('dbt_valid_from');
    if (!this.hasTimes()) return `greatest(${otherwise}, ${from})`;
    const tick = this.column('dbt_valid_from').category === 'date' ? '' : ` + INTERVAL '1 microsecond'`;
    const now = this.now('dbt_valid_to');
    // A history that had no time for a version takes the source's word for its end.
    return `CASE WHEN ${from} IS NULL THEN coalesce(${otherwise}, ${now}) ELSE greatest(${now}, ${from}${tick}) END`;
  }

  private hasChanged(): string {
    const { updatedAt, checked } = this.parts;
    const { dialect } = this.model.workspace.target;
    const [seen, at] = [this.old('dbt_updated_at'), this.changedAt('dbt_updated_at')];
    const tests =
      this.model.node.config.strategy === 'timestamp' && updatedAt
        ? [`${seen} < ${at}`, `(${seen} IS NULL AND ${at} IS NOT NULL)`]
        : checked.map((key) => dialect.differentValue(key.of(OLD), key.of(NEW), key.type));
    if (this.marksDeletions) tests.push(`${this.old('dbt_is_deleted')} = 'True'`);
    return tests.join(' OR ');
  }

  private isOpen(): string {
    const validTo = this.old('dbt_valid_to');
    const isMarked = this.model.node.config.dbt_valid_to_current;
    return isMarked ? `(${validTo} IS NULL OR ${validTo} = ${this.openMark()})` : `${validTo} IS NULL`;
  }

  private openMark(): string {
    return `CAST(${this.model.node.config.dbt_valid_to_current ?? 'NULL'} AS ${this.column('dbt_valid_to').type})`;
  }

  private changedAt(column: MetaColumn): string {
    const { updatedAt } = this.parts;
    if (!updatedAt) return this.now(column);
    return converted(this.model.workspace.target.dialect, updatedAt.of(NEW), updatedAt, this.column(column));
  }

  private now(column: MetaColumn): string {
    const { type, category } = this.column(column);
    return `CAST(${category === 'timestamptz' ? this.history.instant : this.parts.now} AS ${type})`;
  }

  private hasTimes(): boolean {
    return familyOf(this.column('dbt_valid_from')) === 'moment';
  }

  private sameKey(alias: string): string {
    return sameKeys(this.model, this.parts.keys, OLD, alias);
  }

  private column(column: MetaColumn): Column {
    const name = metaName(this.model, column);
    return findColumn(this.history.columns, name) ?? { name, ...textType(this.model.workspace.target.dialect) };
  }

  private name(column: MetaColumn): string {
    return quoteName(this.column(column).name);
  }

  private old(column: MetaColumn): string {
    return `${OLD}.${this.name(column)}`;
  }
}

function versionId(keys: readonly Key[], alias: string, from: string): string {
  const parts = [...keys.map((key) => key.of(alias)), from].map((part) => `coalesce(CAST(${part} AS varchar), '')`);
  return `md5(${parts.join(" || '|' || ")})`;
}

function flag({ workspace }: Model, value: string): string {
  return `CAST(${quoteString(value)} AS ${textType(workspace.target.dialect).type})`;
}
