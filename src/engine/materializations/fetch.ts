import { comment } from '../output/statements.js';
import { tableOf } from '../tables/columns.js';
import { loadRows } from '../tables/create.js';
import type { Materialization } from './materialization.js';

/** The rows that a call of a source function gave. */
export const fetch: Materialization = {
  name: 'fetch',
  nodeKind: 'fetch',
  creates: 'table',
  defaultCode: [],
  read: async ({ fetched }) => fetched,
  make: loadRows,
  script: async ({ workspace, node }) => [
    comment(`slsb build fetches ${node.name} into ${tableOf({ workspace, node })}`),
  ],
};
