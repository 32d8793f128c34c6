import type { NodeCode } from '../compile/index.js';
import { diagnosticsOf } from '../diagnostics/index.js';
import { scriptOf, sessionLookups, stepSql, type Workspace } from '../engine/index.js';
import type { BuildNode } from '../project/index.js';
import type { Lookups } from '../render/index.js';
import type { Quoting } from '../sql/index.js';
import type { Session } from '../targets/index.js';
import type { ProjectGraph } from './project-graph.js';
import type { Content } from './statements.js';

/** A model's SQL with its templates rendered. */
export interface Rendering {
  /** Its first build, then its increment if it has one. Empty if it cannot be rendered. */
  readonly contents: readonly Content[];
  readonly compiled?: string;
  /** Why `compiled` is missing. */
  readonly withheld?: string;
}

const NEEDS_WAREHOUSE = 'Its template asks the warehouse, so its SQL is known once its inputs are built.';
const HOLDS_DATA =
  'Its template writes the results of a query into the SQL, and this page holds no data. Run slsb compile to see it.';

/** Renders the models, snippets and snapshots, by their position in the graph. */
export async function renderAll(
  workspace: Workspace,
  graph: ProjectGraph,
  session: Session | undefined,
): Promise<Map<number, Rendering>> {
  const lookups = session && sessionLookups(workspace.target.dialect, async () => session);
  const renderings = new Map<number, Rendering>();
  for (const [position, { node }] of graph.vertices.entries()) {
    if (node?.kind === 'model' || node?.kind === 'snapshot')
      renderings.set(position, await render(workspace, node, lookups));
  }
  return renderings;
}

async function render(
  { manifest: { nodeCode }, target }: Workspace,
  node: BuildNode,
  lookups?: Lookups,
): Promise<Rendering> {
  if (node.dynamic && !lookups) return { contents: [], withheld: NEEDS_WAREHOUSE };
  let readRows = false;
  const warehouse: Lookups | undefined = lookups && {
    ...lookups,
    query(statement) {
      readRows = true;
      return lookups.query(statement);
    },
  };
  try {
    const compiled = compiledSql(await nodeCode.of(node, { warehouse }), target.dialect.quoting);
    const shown = readRows ? { withheld: HOLDS_DATA } : { compiled };
    const contents = [await nodeCode.content(node.id, { warehouse })];
    if (node.materialization.hasIncrement) {
      // A look-up in the model's own table fails until that is built, and then there is no increment either.
      await nodeCode
        .content(node.id, { warehouse, incremental: true })
        .then((one) => contents.push(one), diagnosticsOf);
    }
    return { contents, ...shown };
  } catch (thrown) {
    diagnosticsOf(thrown);
    return { contents: [], withheld: NEEDS_WAREHOUSE };
  }
}

function compiledSql({ leading, main, trailing }: NodeCode, quoting: Quoting): string {
  const steps = [...leading, ...(main ? [main] : []), ...trailing];
  return scriptOf(steps.map(stepSql), quoting).trimEnd();
}
