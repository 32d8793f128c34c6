import { type Diagnostic, error } from '../../../diagnostics/index.js';
import { quoteString, type Relation } from '../../../sql/index.js';
import type { CatalogRelation } from '../../relations.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { PostgresError } from '../driver/errors.js';
import { kindOf } from '../introspection/catalog.js';
import { type Dependent, MAY_HAVE_DEPENDENTS } from '../introspection/dependents.js';
import { withoutStagingNames } from '../own-schemas.js';
import { MAY_CARRY } from './carry-over.js';
import { type PlaceFor, redirectDefinition } from './redirect.js';
import type { Staged } from './staging.js';

/** A relation that a staged one is about to replace. */
export interface Replaced extends Staged {
  readonly oid: number;
  readonly stagedOid: number;
  readonly oldKind: CatalogRelation['kind'];
  /** As SQL; undefined if this role does not have the owner's rights. */
  readonly owner: string | undefined;
  readonly mayHaveDependents: boolean;
  readonly mayCarry: boolean;
  /** It has partitions, or is one. */
  readonly partitioned: boolean;
  /** The OID of the table that it is a partition of. */
  readonly parent: number | undefined;
  /** It has row security or policies. */
  readonly secured: boolean;
}

/** Runs `first`, and in the same round trip finds what has the names of the staged relations today. */
export async function readReplaced(
  driver: PostgresDriver,
  staged: readonly Staged[],
  first: readonly string[] = [],
): Promise<Replaced[]> {
  const names = (pick: (entry: Staged) => Relation) =>
    `ARRAY[${staged.map((entry) => quoteString(qualified(pick(entry)))).join(', ')}]::text[]`;
  const query = `
    SELECT p.at, o.oid, n.oid, o.relkind, CASE WHEN pg_has_role(o.relowner, 'USAGE') THEN o.relowner::regrole::text END,
      ${MAY_HAVE_DEPENDENTS}, ${MAY_CARRY}, o.relkind = 'p' OR o.relispartition AND NOT n.relispartition,
      CASE WHEN o.relispartition THEN (SELECT inhparent FROM pg_inherits WHERE inhrelid = o.oid) END,
      o.relrowsecurity OR o.relforcerowsecurity OR EXISTS (SELECT FROM pg_policy WHERE polrelid = o.oid)
    FROM unnest(${names(({ relation }) => relation)}, ${names(({ place }) => place)}) WITH ORDINALITY p (old, new, at)
    JOIN pg_class o ON o.oid = to_regclass(p.old) JOIN pg_class n ON n.oid = to_regclass(p.new) ORDER BY p.at`;
  const rows = await driver.read([...first, query].join('\n;'));
  return rows.flatMap(
    ([at, oid, stagedOid, kind, owner, mayHaveDependents, mayCarry, partitioned, parent, secured]) => {
      const entry = staged[Number(at) - 1];
      if (!entry) return [];
      return {
        ...entry,
        oid: Number(oid),
        stagedOid: Number(stagedOid),
        oldKind: kindOf(kind),
        owner: typeof owner === 'string' ? owner : undefined,
        mayHaveDependents: mayHaveDependents === true,
        mayCarry: mayCarry === true,
        partitioned: partitioned === true,
        parent: parent === null ? undefined : Number(parent),
        secured: secured === true,
      };
    },
  );
}

/** Points a view or foreign key at other relations. A view keeps its identity, so all that is on top of it stays. */
export function repointStatement(dependent: Dependent, placeFor: PlaceFor): string {
  const { kind, relation, constraint } = dependent;
  const definition = redirectDefinition(dependent.definition, placeFor);
  if (kind === 'view') return `CREATE OR REPLACE VIEW ${qualified(relation)} ${definition}`;
  return `ALTER TABLE ${qualified(relation)} DROP CONSTRAINT ${constraint}, ADD CONSTRAINT ${constraint} ${definition}`;
}

export function shown({ schema, name }: Relation): string {
  return `${schema}.${name}`;
}

export function wouldBreak(replaced: Replaced | undefined, dependent: Dependent, cause: Diagnostic): PostgresError {
  const what = withoutStagingNames(dependent.description);
  const subject = replaced ? `the new ${shown(replaced.relation)}` : 'the new version';
  return new PostgresError(
    error(`${subject} would break ${what}: ${cause.message}`, {
      detail: cause.detail,
      hint: cause.hint ?? `the old version stays; keep what ${what} needs, or change or drop that first`,
    }),
    '',
  );
}
