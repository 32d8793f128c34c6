/** slsb as a library. `load` gives a project; the other functions take it. */
export { build, loadAndBuild, plan, test } from './api/build.js';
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
} from './api/list.js';
export { type OpenOptions as LoadOptions, openProject as load } from './api/open.js';
export * from './api/site.js';
export * from './api/sources.js';
export { history, prune } from './api/upkeep.js';
export type { Selectors } from './dag/index.js';
export { type Diagnostic, diagnosticRecord, formatDiagnostic, Secrets, SlsbError } from './diagnostics/index.js';
export type {
  BuildEvent,
  BuildResult,
  NodeResult,
  Orphan,
  PlannedNode,
  RunRecord,
  TestResult,
} from './engine/index.js';
export { type BuildOptions, type OpenProject as LoadedProject, resultRecord } from './engine/index.js';
export type { Cell, Column, QueryResult, Row } from './targets/index.js';
