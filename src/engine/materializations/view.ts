import type { Materialization } from './materialization.js';

export const view: Materialization = { name: 'view', nodeKind: 'model', creates: 'view', defaultCode: ['view'] };
