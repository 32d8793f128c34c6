export { floatOf, parseInteger } from './builtins/number-filters.js';
export { type Definition, type DefinitionKind, listDefinitions } from './definitions.js';
export { formatValue } from './formatting/format-spec.js';
export { jsonText } from './formatting/json.js';
export { getAttribute, getItem } from './methods/access.js';
export { applyOperator } from './methods/operators.js';
export type { Filter, FilterCall, RenderOptions } from './options.js';
export { callValue, evaluateExpression, renderTemplate, renderValue } from './render.js';
export { hasTemplateSyntax, parseTemplate, type Template } from './syntax/template.js';
export { compare, contains, equals } from './values/comparison.js';
export { fromJs, toJs } from './values/conversion.js';
export { Dict, ValueSet } from './values/dict.js';
export {
  type Arguments,
  type Bound,
  bindArguments,
  expectInteger,
  expectString,
  HostFunction,
  HostObject,
  hostFunction,
} from './values/functions.js';
export { plain } from './values/markup.js';
export { repr, str } from './values/printing.js';
export { isMapping, iterableOf, iterate, lengthOf, listOf, pairsOf, truthy } from './values/protocols.js';
export { OnePass, Tuple } from './values/sequences.js';
export { Undefined } from './values/undefined.js';
export {
  type ArithmeticOperator,
  type Awaitable,
  type Call,
  type Keywords,
  TemplateObject,
  typeName,
  type Value,
} from './values/value.js';
