import type { Materialization } from './materialization.js';

export const table: Materialization = {
  name: 'table',
  nodeKind: 'model',
  creates: 'table',
  defaultCode: ['table', 'form'],
};
