import { type Text, textOf } from '../../../diagnostics/index.js';
import {
  type Identifier,
  quoteName,
  type Relation,
  STANDARD_QUOTING,
  statementRanges,
  Tokens,
  words,
} from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import type { CatalogRelation } from '../../relations.js';
import { qualified, storedName } from '../dialect.js';
import { newStagingName, newStagingSchema } from '../own-schemas.js';
import { redirect } from './redirect.js';

const WRITES = words('into update delete');
const CHANGES_COLUMNS = words('add alter drop');
/** These make something that has a name in the schema, or name another relation. */
const MAKES_OBJECT = words('constraint primary unique exclude references');

export interface Staged {
  /** Where it will be published. */
  readonly relation: Relation;
  /** Where it is now: under the same name in a staging schema, or under another name in its own. */
  readonly place: Relation;
  readonly kind: CatalogRelation['kind'];
  /** Of a partition: the `relation` of the staged table at the top. */
  readonly root?: Relation;
}

/** What a draft has built aside, and how its statements reach that. Runs nothing itself. */
export class Staging {
  /** Changes whenever a name may have come to mean another relation. */
  version = 0;
  private readonly entries = new Map<string, Staged>();
  /** A staging schema for each real one. */
  private readonly schemas = new Map<string, string>();

  constructor(
    private readonly database: string,
    private path: readonly string[],
    /** Set for a role that cannot create schemas: it stages each relation beside the old one. */
    readonly beside = false,
  ) {}

  get all(): Staged[] {
    return [...this.entries.values()];
  }

  get(relation: Relation): Staged | undefined {
    return this.entries.get(qualified(relation));
  }

  readonly placeFor = (relation: Relation) => this.get(relation)?.place;

  /** The staged relation that a name in a statement means. */
  find(parts: readonly Identifier[]): Staged | undefined {
    const [name = '', schema] = parts.map(storedName).reverse();
    return (schema === undefined ? this.path : [schema]).flatMap((one) => this.get({ schema: one, name }) ?? [])[0];
  }

  /** Where a relation is to be staged, and the statements that must run first. */
  prepare(relation: Relation): { place: Relation; statements: string[] } {
    if (this.beside) return { place: { schema: relation.schema, name: newStagingName(relation.name) }, statements: [] };
    const known = this.schemas.get(relation.schema);
    const schema = known ?? newStagingSchema();
    const place = { schema, name: relation.name };
    if (known) return { place, statements: [] };
    this.schemas.set(relation.schema, schema);
    return { place, statements: [`CREATE SCHEMA ${schema}`, this.follow(this.path)] };
  }

  /** Takes the session's search path, and gives the statement that puts each staging schema before its real one. */
  follow(path: readonly string[]): string {
    this.version++;
    this.path = path;
    return setPath(path.flatMap((real) => [this.schemas.get(real) ?? [], real].flat()));
  }

  add(staged: Staged): void {
    this.version++;
    this.entries.set(qualified(staged.relation), staged);
  }

  /** With its partitions. */
  remove({ relation }: Staged): void {
    this.entries.delete(qualified(relation));
    for (const [key, { root }] of this.entries) if (root === relation) this.entries.delete(key);
  }

  /** After a swap. */
  clear(): void {
    this.entries.clear();
    this.schemas.clear();
  }

  /**
   * A user's statement, made to name the staged relations. Those that are beside the old ones have other names, which
   * would show in what the statement makes, so only a query or a change of columns is sent to them.
   */
  redirect(statement: Text): Text {
    if (!this.inUse || (this.beside && !onlyReadsOrChangesColumns(statement))) return statement;
    const { database, placeFor } = this;
    const [schema = ''] = this.path;
    const home = this.schemas.has(schema) ? schema : undefined;
    return redirect(statement, { database, home, placeFor });
  }

  get inUse(): boolean {
    return this.schemas.size + this.entries.size > 0;
  }

  /** Ends the effect of staging on unqualified names. */
  get restorePath(): string {
    return setPath(this.path);
  }

  /** These fail if anything was left behind, which would otherwise be lost. */
  get dropSchemas(): string[] {
    return [...this.schemas.values()].map((schema) => `DROP SCHEMA ${schema}`);
  }
}

function onlyReadsOrChangesColumns(statement: Text): boolean {
  const tokens = new Tokens(textOf(statement), STANDARD_QUOTING);
  return statementRanges(tokens.code).every((range) => {
    const keys = tokens.keys(range);
    if (keys[0] === 'select' || keys[0] === 'with') return !keys.some((key) => WRITES.has(key));
    const action = alteredTable(tokens, range)?.action ?? [];
    return CHANGES_COLUMNS.has(action[0] ?? '') && !action.some((key) => MAKES_OBJECT.has(key));
  });
}

function setPath(schemas: readonly string[]): string {
  return `SET LOCAL search_path TO ${schemas.map(quoteName).join(', ') || "''"}`;
}
