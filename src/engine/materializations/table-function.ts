import { fail, MappedText, type Text } from '../../diagnostics/index.js';
import type { NodeBuild } from '../tables/node-build.js';
import { verifyStep } from '../tables/steps.js';
import type { Materialization } from './materialization.js';

/** A query with `parameters`, which its readers call. The catalog of relations does not list it. */
export const tableFunction: Materialization = {
  name: 'table_function',
  nodeKind: 'model',
  creates: 'view',
  storedAs: 'function',
  alwaysBuilt: 'is a table function',
  defaultCode: [],
  async make(build) {
    const { workspace, node, code, draft, existing } = build;
    const statement = definition(build);
    if (code.main) await verifyStep(build, code.main);
    if (existing) await draft.query(`DROP ${existing.kind} ${workspace.target.dialect.relationName(node.relation)}`);
    await draft.query(statement);
    return { rows: undefined, anew: true };
  },
  script: async (scripting) => [definition(scripting)],
};

function definition({ workspace, node, code }: Pick<NodeBuild, 'workspace' | 'node' | 'code'>): Text {
  const { dialect, info } = workspace.target;
  const { values, spanOf } = node.config;
  const query = code.main?.isQuery ? code.main.sql : fail('a table function must be a query', { span: node.span });
  const parameters = MappedText.generated([values.parameters ?? []].flat().join(', '), spanOf('parameters'));
  return (
    dialect.tableFunctionStatement?.(node.relation, parameters, query) ??
    fail(`slsb makes no table functions on a ${info.type} target`, { span: spanOf('materialized') }, 'failed')
  );
}
