import type { Identifier, Relation } from '../../sql/index.js';
import type { Declaration } from '../declare/declaration.js';
import type { Registry } from '../declare/registry.js';
import type { CompileEnvironment } from '../environment.js';

/** What a table name in a statement stands for. */
export interface Meaning {
  readonly relation: Relation;
  /** Missing for an outside table. */
  readonly node?: Declaration;
  /** The database would not find the node under the name as written. */
  readonly needsRenaming: boolean;
}

/** Gives nothing for a temporary table. */
export type TableNames = (parts: readonly Identifier[]) => Meaning | undefined;

/** Resolves table names for one node or query. With `plainNames`, a node's bare name finds it wherever it is built. */
export function tableNames(
  { naming, target, project }: CompileEnvironment,
  registry: Registry,
  options: { readonly from: string; readonly plainNames: boolean; readonly temporaries?: ReadonlySet<string> },
): TableNames {
  const plainly = (name: string) => (options.plainNames ? registry.named(name, options.from) : undefined);
  return (parts) => {
    const [first, second, third] = parts;
    const bare = first && !second ? first.text : undefined;
    if (bare !== undefined && options.temporaries?.has(bare.toLowerCase())) return undefined;
    const written = registry.relationOf(parts);
    // Another schema comes first in the search path, so nothing shows that a bare name means the node.
    const isUnsure = bare !== undefined && project.rules.schemaInPath === 'last';
    const atRelation = isUnsure ? undefined : registry.builderOf(written);
    const byName = bare === undefined ? undefined : (registry.snippetCalled(bare) ?? plainly(bare));
    // Where the database is the only qualifier, as DuckDB allows, the schema is the target's.
    const inDatabase = second && !third && naming.key(written.schema) === naming.key(target.database);
    const node =
      byName ?? atRelation ?? (inDatabase ? registry.builderOf({ ...written, schema: target.schema }) : undefined);
    return { relation: node?.relation ?? written, node, needsRenaming: byName !== undefined && byName !== atRelation };
  };
}
