import type { Materialization } from './materialization.js';

/** A snippet: its query is put into each reader, and nothing is built. */
export const ephemeral: Materialization = { name: 'ephemeral', nodeKind: 'model', creates: undefined, defaultCode: [] };
