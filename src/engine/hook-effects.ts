import type { FreeStatement } from '../compile/index.js';
import {
  type CreateStatement,
  parsePlainScript,
  type Quoting,
  readQuery,
  type Statement,
  words,
} from '../sql/index.js';
import type { Workspace } from './options.js';
import type { Inventory } from './state/inventory.js';

/** Statements that change the rows and columns of no table but those that they name. */
const WRITING_VERBS = words('insert update delete merge truncate alter drop');
/** Statements that change those of no table that they do not create. */
const OTHER_VERBS = words('create set reset load install attach begin commit checkpoint analyze');

/** What is proved of the run hooks' statements, and of those that templates have run so far. */
export function effectsOf(
  hooks: readonly FreeStatement[],
  { manifest, target }: Workspace,
  { state, catalog }: Inventory,
) {
  const { environment, registry } = manifest;
  const { quoting } = target.dialect;
  const scripts = [...hooks.map(({ sql }) => sql), ...environment.progress.statements].map((sql) =>
    parsePlainScript(sql, quoting),
  );
  const statements = scripts.flatMap((script) => script.statements);
  const isKnown =
    scripts.every(({ diagnostics }) => diagnostics.length === 0) &&
    statements.every((one) => target.capabilities.runsNoHiddenCode && namesItsWrites(one, quoting));
  const writes = statements.flatMap((one) => (one.kind === 'other' ? one.writes : []));
  const creations = statements.filter((one) => one.kind === 'create');
  // By their last name only, since a hook may have changed the search path.
  const written = new Set(
    [...writes.map(({ parts }) => parts.at(-1)), ...creations.map(({ name }) => name)].map((name) =>
      name?.text.toLowerCase(),
    ),
  );
  const wasThere = ({ ifNotExists, database, schema, name }: CreateStatement) =>
    ifNotExists && !database && catalog.find(registry.relationOf(schema ? [schema, name] : [name]));
  return {
    /** The lower-case names of the relations that they wrote to, as far as `sparesBuilt` holds. */
    written,
    /** They changed no relation that slsb has built. */
    sparesBuilt: isKnown && !state.nodes().some(({ relation }) => written.has(relation.name.toLowerCase())),
    /** They made, dropped and renamed none at all. */
    sparesCatalog:
      isKnown &&
      !hooks.some(({ changesSession }) => changesSession) &&
      !statements.some((one) => one.kind === 'other' && one.verb === 'attach') &&
      writes.every(({ effect }) => effect === 'rows') &&
      creations.every(wasThere),
  };
}

/** A table function may write to any table. */
function namesItsWrites(statement: Statement, quoting: Quoting): boolean {
  if (readQuery(statement.text, quoting).tableFunctions.length > 0) return false;
  if (statement.kind !== 'other' || statement.readOnly) return true;
  return OTHER_VERBS.has(statement.verb) || (WRITING_VERBS.has(statement.verb) && statement.writes.length > 0);
}
