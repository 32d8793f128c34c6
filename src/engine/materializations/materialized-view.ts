import { fail, warning } from '../../diagnostics/index.js';
import { asQuery, checkedQuery, specOf } from '../tables/create.js';
import type { Materialization } from './materialization.js';

/**
 * It has rows of its own, as a table has. When a table under it is replaced it stays on the old one, so that it shows
 * no untested rows, and must then be made again even if those rows are the same.
 */
export const materializedView: Materialization = {
  name: 'materialized_view',
  nodeKind: 'model',
  creates: 'table',
  storedAs: 'materialized view',
  alwaysBuilt: 'is a materialized view',
  defaultCode: [],
  async make(build) {
    const { workspace, node, draft, existing, warn } = build;
    const { dialect, info } = workspace.target;
    const { values, spanOf } = node.config;
    if (!dialect.hasMaterializedViews) {
      const parts = { span: spanOf('materialized'), hint: "use materialized='table'" };
      fail(`a ${info.type} target has no materialized views`, parts, 'failed');
    }
    if ((values.on_configuration_change ?? 'apply') !== 'apply') {
      const message = 'on_configuration_change has no effect: the view is made anew, with the indexes of its config';
      warn(warning(message, { span: spanOf('on_configuration_change') }));
    }
    const query = (await checkedQuery(build)) ?? fail('a materialized view must be a query', { span: node.span });
    return { rows: await draft.create({ ...specOf(node, asQuery(query)), replaces: existing?.kind }), anew: true };
  },
};
