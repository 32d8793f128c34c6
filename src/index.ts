/** slsb as a library. `load` gives a project; the other functions take it. */
export { type BuildOptions, build, plan, test } from './api/build.js';
export { type Compilation, type CompiledNode, type CompileOptions, compile, saveCompilation } from './api/compile.js';
export * from './api/dbt.js';
export * from './api/developing.js';
export * from './api/exploring.js';
export { init } from './api/init.js';
export {
  type ListedMetric,
  type ListedNode,
  list,
  type MetricSearch,
  metrics,
} from './api/inventory.js';
export { loadAndBuild } from './api/load-and-build.js';
export { type OpenOptions as LoadOptions, type OpenProject as LoadedProject, openProject as load } from './api/open.js';
export { resultRecord } from './api/run-results.js';
export * from './api/site.js';
export * from './api/sources.js';
export { history, prune } from './api/upkeep.js';
export type { BuildEvent, BuildResult, NodeResult, Orphan, PlannedNode, RunRecord, TestResult } from './build/index.js';
export type { Selectors } from './dag/index.js';
export { type Diagnostic, diagnosticRecord, formatDiagnostic, Secrets, SlsbError } from './diagnostics/index.js';
export type { Cell, Column, QueryResult, Row } from './targets/index.js';
