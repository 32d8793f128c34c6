import type { Compatibility } from '../compile/index.js';
import { nodeValue } from './context/node-records.js';
import { runEndVariables } from './context/run-end.js';
import { customCode, refreshMacro } from './nodes/custom-code.js';
import { externalSql } from './nodes/external-source.js';
import { unsupportedFeatures, unusedOverrides } from './nodes/unsupported.js';

export { DBT_GLOBALS, DBT_SETTING_NAMES } from './context/globals.js';
export { targetKeys } from './context/target-keys.js';
export { findProjectRoot, isProjectRoot, needsAssembly } from './project/root.js';
export { prepareRecords } from './records/manifest.js';

export const DBT_COMPATIBILITY: Compatibility = {
  customCode,
  refreshMacro,
  nodeProblems: unsupportedFeatures,
  projectWarnings: unusedOverrides,
  nodeValue,
  sourceSql: externalSql,
  hookVariables: runEndVariables,
};
