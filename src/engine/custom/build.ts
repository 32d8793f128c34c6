import type { Hooks } from '../../compile/index.js';
import { fail, type MappedText, mapped } from '../../diagnostics/index.js';
import type { CustomCode } from '../../project/index.js';
import { fromJs, getItem, hostFunction, isMapping, str, truthy, type Value } from '../../render/template/index.js';
import { embeddable, relationKey } from '../../sql/index.js';
import { DatabaseError } from '../../targets/index.js';
import { builtInMaterialization } from '../materializations/index.js';
import type { Commits } from '../run/commits.js';
import type { NodeBuild } from '../tables/node-build.js';
import { MacroScope } from './macro-scope.js';
import { MacroWarehouse } from './macro-warehouse.js';
import type { Macros } from './macros.js';
import { seedTable } from './seed-steps.js';
import { materializeWithSteps } from './steps.js';

/** Builds a node with the project's own macros. Gives the rows written, if known. */
export async function buildWithMacros(
  build: NodeBuild,
  custom: CustomCode,
  commits: Commits,
): Promise<number | undefined> {
  const { workspace, node, code } = build;
  const warehouse = new MacroWarehouse(build, commits);
  const lookups = workspace.manifest.nodeCode.linkedLookups(warehouse);
  const scope = new MacroScope(
    workspace.manifest,
    node,
    code.main && (custom.whole ? asWritten(code.main.sql) : code.main.sql),
    {
      warehouse: custom.whole ? warehouse.committing(lookups) : lookups,
      incremental: node.materialization.hasIncrement && build.continues,
    },
  );
  warehouse.locate = (statement) => scope.located(statement);
  await scope.prepare();
  const macros = { scope, warehouse, custom };
  if (!custom.whole)
    return warehouse.inOneDraft(() => materializeWithSteps(build, ownNamed(node.materialization.name), macros));

  const buildAs = hostFunction('slsb_build_as', ['name'], ([name]) => runOwn(build, str(name), macros));
  scope.names.set(buildAs.name, buildAs);
  if (node.seed)
    scope.names.set(
      'load_agate_table',
      hostFunction('load_agate_table', [], () => seedTable(build, scope)),
    );
  try {
    checkOutcome(await scope.callWhole(custom.whole), macros);
  } catch (thrown) {
    if (!commits.happened) throw thrown;
    await commits.noteRelations(node);
    // Another try would repeat what is committed.
    const [diagnostic] = thrown instanceof DatabaseError && thrown.transient ? thrown.diagnostics : [];
    throw diagnostic ? new DatabaseError(diagnostic) : thrown;
  }
  // The node's record is published with a draft, which begins only with a statement.
  const draft = await commits.draft();
  await draft.query('SELECT 1');
  // The draft must know if it has written to another database than that of the record.
  if (node.relation.database !== undefined) await draft.amend(node.relation);
  return undefined;
}

/** With the final `;` of its file, if that has one. A materialization may put the text in the body of a procedure. */
function asWritten(query: MappedText): MappedText {
  const code = query.trim();
  const last = code.spanOf(Math.max(0, code.length - 1), code.length);
  return last?.file.text.slice(last.end).trimStart().startsWith(';') ? mapped`${query};` : query;
}

function ownNamed(name: string) {
  return builtInMaterialization(name) ?? fail(`slsb has no materialization "${name}"`);
}

/** What `dbt.materialization_table_default()` and its like do inside their transaction. */
async function runOwn(build: NodeBuild, name: string, macros: Macros): Promise<Value> {
  const { scope, warehouse } = macros;
  const own = ownNamed(name);
  const { dialect } = build.workspace.target;
  const key = relationKey(dialect, build.node.relation);
  const existing = (await warehouse.relations(build.node.relation.database !== undefined)).find(
    (relation) => relationKey(dialect, relation) === key,
  );
  const refreshes = own.keeps === 'rows' && truthy(await scope.call('should_full_refresh'));
  const hooks = (side: 'pre_hooks' | 'post_hooks'): Hooks => ({
    signature: side,
    needColumns: false,
    leaveTransaction: false,
    statements: () => scope.call('slsb_run_hooks', scope.names.get(side) ?? [], side === 'pre_hooks').then(() => []),
  });
  const { main } = build.code;
  const code = {
    ...build.code,
    before: hooks('pre_hooks'),
    main: main && { ...main, sql: embeddable(scope.sql, dialect.quoting) },
    after: hooks('post_hooks'),
  };
  const continues = own.keeps !== undefined && existing?.kind === 'table' && !refreshes;
  const node = { ...build.node, materialization: own };
  const rows = await warehouse.inOneDraft((draft) =>
    materializeWithSteps({ ...build, node, code, draft, existing, continues }, own, macros),
  );
  return fromJs(rows);
}

/** As in dbt. A materialization that does neither has most likely done nothing. */
function checkOutcome(returned: Value, { scope, custom: { title, span } }: Macros): void {
  if (!isMapping(returned) || !Array.isArray(getItem(returned, 'relations')))
    fail(
      `${title} must return the relations that it made`,
      { span, hint: "end it with {{ return({'relations': [this]}) }}" },
      'failed',
    );
  if (!scope.results.has('main'))
    fail(
      `${title} ran no statement named main`,
      { span, hint: "put its SQL in {% call statement('main') %}" },
      'failed',
    );
}
