import { mapped, type Text } from '../../../diagnostics/index.js';
import { quoteName, quoteString, type Relation } from '../../../sql/index.js';
import { digest } from '../../generated-name.js';
import type { CatalogRelation } from '../../relations.js';
import { kindKeyword } from '../../standard-sql.js';
import { readLayout } from '../introspection/catalog.js';
import type { SessionParts } from '../session-parts.js';
import { createTable, createView, propertiesClause } from '../sql/definition.js';
import { inBackticks } from '../sql/translate.js';
import type { Proof } from './recovery.js';

/** The property that tells which draft published a table or view. */
const VERSION = 'slsb.version';

type Replaced = CatalogRelation['kind'] | undefined;

/** The unpublished version of a relation. */
export interface Version {
  readonly relation: Relation;
  /** The name under which the draft reaches it. */
  readonly privateName: string;
  /** The kind of what is published under its name. */
  readonly replaces: Replaced;
  /** Whether it becomes the published relation as it is, comments included. */
  readonly movesIntoPlace: boolean;
  /** Asked for once the version is complete. */
  proof(): Promise<Proof>;
  /** The statement that removes it, and does no harm once it is published. */
  readonly cleanup: string;
  /** Shows it to readers by one commit. Only a change between table and view takes two. */
  publish(): Promise<void>;
}

/** An Iceberg branch of the published table. It shares the table's files and columns, so nothing is copied. */
export class Branch implements Version {
  readonly replaces = 'table';
  readonly movesIntoPlace = false;
  readonly privateName: string;
  readonly cleanup: string;
  private readonly table: string;
  private readonly name: string;

  constructor(
    private readonly parts: SessionParts,
    readonly relation: Relation,
  ) {
    this.table = parts.dialect.relationName(relation);
    this.name = parts.privateNames.next('draft');
    this.privateName = `${this.table}.branch_${this.name}`;
    this.cleanup = `ALTER TABLE ${this.table} DROP BRANCH IF EXISTS ${this.name}`;
  }

  /** A build's branch is dropped by the next build at the latest. Any other expires. */
  async create(): Promise<void> {
    const retention = this.parts.lease ? '' : ' RETAIN 1 DAYS';
    await this.parts.driver.query(`ALTER TABLE ${this.table} CREATE BRANCH ${this.name}${retention}`);
  }

  async overwrite(query: Text): Promise<void> {
    await this.parts.driver.query(
      mapped`INSERT INTO ${this.privateName} REPLACE WHERE true SELECT * FROM (\n${query}\n)`,
    );
  }

  /** A table's history lists the snapshots that have been its current one. */
  async proof(): Promise<Proof> {
    const ids = `SELECT CAST(snapshot_id AS string) FROM ${this.table}`;
    const value = String((await this.parts.driver.rows(`${ids}.refs WHERE name = '${this.name}'`))[0]?.[0]);
    return { query: `${ids}.history WHERE snapshot_id = ${value}`, value };
  }

  /** Iceberg refuses this if the table was written to since the branch was made. */
  async publish(): Promise<void> {
    const { driver, settings } = this.parts;
    const names = [settings.catalog, this.relation.schema, this.relation.name];
    const table = quoteString(names.map(inBackticks).join('.'));
    await driver.query(`CALL ${quoteName(settings.catalog)}.system.fast_forward(${table}, 'main', '${this.name}')`);
  }
}

/** A table beside the published one. It is renamed into place if that is free, and copied over the old table if not. */
export class StagedTable implements Version {
  readonly movesIntoPlace: boolean;
  readonly privateName: string;
  readonly cleanup: string;
  readonly marker: Readonly<Record<string, string>>;

  constructor(
    private readonly parts: SessionParts,
    readonly relation: Relation,
    readonly replaces: Replaced,
  ) {
    const { dialect, privateNames } = parts;
    this.movesIntoPlace = replaces !== 'table';
    this.privateName = dialect.relationName({ ...relation, name: privateNames.next(relation.name) });
    this.cleanup = `DROP TABLE IF EXISTS ${this.privateName} PURGE`;
    this.marker = { [VERSION]: markerOf(this) };
  }

  async proof(): Promise<Proof> {
    return markerProof(this.parts, this);
  }

  async publish(): Promise<void> {
    const { driver, dialect } = this.parts;
    const { relation, replaces, privateName } = this;
    const table = dialect.relationName(relation);
    if (replaces === 'table') {
      const { partitioning, properties } = await readLayout(driver, privateName);
      const layout = { partitioning, properties: { ...properties, ...this.marker } };
      await driver.query(createTable(`OR REPLACE TABLE ${table}`, `AS SELECT * FROM ${privateName}`, layout));
      return;
    }
    if (replaces) await driver.query(`DROP ${kindKeyword(replaces)} IF EXISTS ${table}`);
    await driver.query(
      `ALTER TABLE ${privateName} RENAME TO ${quoteName(relation.schema)}.${quoteName(relation.name)}`,
    );
  }

  async setProperties(properties: Readonly<Record<string, string>>): Promise<void> {
    await this.parts.driver.query(`ALTER TABLE ${this.privateName} SET ${propertiesClause(properties)}`);
  }
}

/** A temporary view, which ends with the session. */
export class StagedView implements Version {
  readonly movesIntoPlace = false;
  readonly privateName: string;
  readonly cleanup: string;

  constructor(
    private readonly parts: SessionParts,
    readonly relation: Relation,
    readonly replaces: Replaced,
    /** As the user wrote it, with no name redirected. */
    private readonly definition: Text,
  ) {
    this.privateName = quoteName(parts.privateNames.next(relation.name));
    this.cleanup = `DROP VIEW IF EXISTS ${this.privateName}`;
  }

  async proof(): Promise<Proof> {
    return markerProof(this.parts, this);
  }

  async publish(): Promise<void> {
    const { driver, dialect } = this.parts;
    const view = dialect.relationName(this.relation);
    if (this.replaces === 'table') await driver.query(`DROP TABLE IF EXISTS ${view}`);
    await driver.query(createView(`OR REPLACE VIEW ${view}`, this.definition, { [VERSION]: markerOf(this) }));
  }
}

function markerOf({ privateName }: Version): string {
  return digest(privateName);
}

function markerProof({ dialect }: SessionParts, version: Version): Proof {
  return { query: `SHOW TBLPROPERTIES ${dialect.relationName(version.relation)}`, value: markerOf(version) };
}
