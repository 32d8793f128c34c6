export { compileProject, type Manifest } from './compile.js';
export type * from './environment.js';
export { compileStatements, type FreeStatement, freeScope, relationsWrittenBy } from './free-statements.js';
export type { CodeMode } from './link/code-by-node.js';
export type { Mocks } from './link/linker.js';
export * from './node-code.js';
export { findOperation } from './operations.js';
export type { RenderCache } from './parse/renderings.js';
export { unitTestInput } from './tests/unit-test-input.js';
