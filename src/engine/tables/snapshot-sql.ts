import { quoteName, quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { tableOf } from './columns.js';
import { type Key, sameKeys } from './keys.js';
import type { NodeBuild } from './node-build.js';

export const SOURCE_ROWS = 'slsb_snapshot_source';
const META_COLUMNS = ['dbt_scd_id', 'dbt_updated_at', 'dbt_valid_from', 'dbt_valid_to', 'dbt_is_deleted'] as const;
type MetaColumn = (typeof META_COLUMNS)[number];

export interface SnapshotParts {
  /** The columns of the source query. */
  readonly columns: readonly Column[];
  readonly keys: readonly Key[];
  /** When a source row last changed, if the source says. */
  readonly updatedAt: Key | undefined;
  /** What the check strategy compares. */
  readonly checked: readonly Key[];
  /** The time of this run, as SQL. */
  readonly now: string;
}

/** The SQL of a type 2 history, in dbt's layout. `h` is the history, and `s` the source's rows. */
export class SnapshotSql {
  private readonly table: string;
  private readonly deletes: 'ignore' | 'invalidate' | 'new_record';

  constructor(
    private readonly model: Pick<NodeBuild, 'workspace' | 'node'>,
    private readonly parts: SnapshotParts,
  ) {
    const { hard_deletes, invalidate_hard_deletes } = model.node.config;
    this.table = tableOf(model);
    this.deletes = hard_deletes ?? (invalidate_hard_deletes ? 'invalidate' : 'ignore');
  }

  /** The stored names of the columns that a snapshot adds. */
  metaColumns(): string[] {
    return META_COLUMNS.filter((name) => name !== 'dbt_is_deleted' || this.deletes === 'new_record').map((name) =>
      this.nameOf(name),
    );
  }

  /** Every source row as a first version. */
  firstVersions(from = SOURCE_ROWS): string {
    return `SELECT s.*, ${this.metaValues('s', this.changedAt('s'), 'False')} FROM ${from} s`;
  }

  /** Closes the versions that changed or are gone, then opens one for each key that has none. The last gives the count. */
  statements(kept: readonly Column[]): string[] {
    const { table, deletes } = this;
    const { now, columns } = this.parts;
    const validTo = this.sql('dbt_valid_to');
    const sameKey = sameKeys(this.model, this.parts.keys, 'h', 's');
    const isGone = `${this.isOpen()} AND NOT EXISTS (SELECT 1 FROM ${SOURCE_ROWS} s WHERE ${sameKey})`;
    const into = (list: readonly Column[]) =>
      `INSERT INTO ${table} (${[...list.map(({ name }) => name), ...this.metaColumns()].map(quoteName).join(', ')})`;
    const keptValues = kept.map(({ name }) => `h.${quoteName(name)}`).join(', ');
    const isLive = deletes === 'new_record' ? ` AND h.${this.sql('dbt_is_deleted')} IS DISTINCT FROM 'True'` : '';
    return [
      ...(deletes === 'new_record'
        ? [
            `${into(kept)} SELECT ${keptValues}, ${this.metaValues('h', now, 'True')} FROM ${table} h WHERE ${isGone}${isLive}`,
          ]
        : []),
      ...(deletes === 'ignore' ? [] : [`UPDATE ${table} AS h SET ${validTo} = ${now} WHERE ${isGone}${isLive}`]),
      this.model.workspace.target.dialect.mergeStatement({
        ...{ into: this.model.node.relation, alias: 'h', source: SOURCE_ROWS, sourceAlias: 's' },
        on: `${sameKey} AND ${this.isOpen()}`,
        updateIf: this.hasChanged(),
        update: [{ column: this.nameOf('dbt_valid_to'), value: this.closedAt() }],
      }),
      `${into(columns)} ${this.firstVersions()} WHERE NOT EXISTS (SELECT 1 FROM ${table} h WHERE ${sameKey} AND ${this.isOpen()})`,
    ];
  }

  private metaValues(alias: string, at: string, isDeleted: string): string {
    const identity = [...this.parts.keys.map((key) => key.of(alias)), at].map(
      (part) => `coalesce(CAST(${part} AS varchar), '')`,
    );
    const values: Record<MetaColumn, string> = {
      dbt_scd_id: `md5(${identity.join(" || '|' || ")})`,
      dbt_updated_at: at,
      dbt_valid_from: at,
      dbt_valid_to: this.model.node.config.dbt_valid_to_current
        ? `coalesce(nullif(${at}, ${at}), ${this.model.node.config.dbt_valid_to_current})`
        : `nullif(${at}, ${at})`,
      dbt_is_deleted: `CAST(${quoteString(isDeleted)} AS ${this.model.workspace.target.dialect.typeName({ kind: 'text' })})`,
    };
    const meta = META_COLUMNS.slice(0, this.metaColumns().length).map((name) => `${values[name]} AS ${this.sql(name)}`);
    return meta.join(', ');
  }

  private changedAt(alias: string): string {
    return this.parts.updatedAt?.of(alias) ?? this.parts.now;
  }

  /** A record of deletion ends no earlier than it began, even if the row comes back with its old time. */
  private closedAt(): string {
    const at = this.changedAt('s');
    return this.deletes === 'new_record' ? `greatest(${at}, h.${this.sql('dbt_valid_from')})` : at;
  }

  private hasChanged(): string {
    const { updatedAt, checked } = this.parts;
    const validFrom = `h.${this.sql('dbt_valid_from')}`;
    const tests =
      this.model.node.config.strategy === 'timestamp' && updatedAt
        ? [`${validFrom} < ${updatedAt.of('s')}`, `(${validFrom} IS NULL AND ${updatedAt.of('s')} IS NOT NULL)`]
        : checked.map((key) => `${key.of('h')} IS DISTINCT FROM ${key.of('s')}`);
    if (this.deletes === 'new_record') tests.push(`h.${this.sql('dbt_is_deleted')} = 'True'`);
    return tests.join(' OR ');
  }

  private isOpen(): string {
    const validTo = `h.${this.sql('dbt_valid_to')}`;
    const current = this.model.node.config.dbt_valid_to_current;
    return current ? `(${validTo} IS NULL OR ${validTo} = ${current})` : `${validTo} IS NULL`;
  }

  private nameOf(column: MetaColumn): string {
    return this.model.workspace.target.dialect.fold(
      this.model.node.config.snapshot_meta_column_names?.[column] ?? column,
    );
  }

  private sql(column: MetaColumn): string {
    return quoteName(this.nameOf(column));
  }
}
