export { compileProject, type Manifest } from './compile/compile.js';
export type { Mocks } from './compile/linker.js';
export { findOperation } from './compile/operations.js';
export type { RecipeMode } from './compile/recipes.js';
export type { Pause, RenderCache } from './compile/renderings.js';
export { compileStatements, type FreeStatement, freeScope, relationsWrittenBy } from './compile/statements.js';
export { unitTestInput } from './compile/unit-inputs.js';
export * from './context/environment.js';
export { MacroLibrary } from './context/macros.js';
export { templateLoader } from './context/template-files.js';
export * from './node.js';
export {
  chooseTarget,
  earlySettingRenderer,
  namedSelectors,
  renderSetting,
  settingOptions,
  type TargetSetting,
} from './settings.js';
