export { compileProject, type Manifest } from './compile.js';
export type * from './environment.js';
export { compileStatements, type FreeStatement, freeScope, relationsWrittenBy } from './free-statements.js';
export type { Mocks } from './link/linker.js';
export type { RecipeMode } from './link/recipes.js';
export { findOperation } from './operations.js';
export type { RenderCache } from './parse/renderings.js';
export * from './recipe.js';
export { unitTestInput } from './tests/unit-test-input.js';
