import { type ConfiguredNode, isMicrobatch, isPython } from '../../compile/index.js';
import { type Diagnostic, error } from '../../diagnostics/index.js';
import { BUILT_IN_PACKAGE, type Environment } from '../../render/index.js';
import { commandArguments } from '../context/run-flags.js';
import { isDbtPackage } from '../rules.js';

export { unusedOverrides } from './custom-code.js';

/** Keys of dbt's adapters that change an incremental model's rows, and that slsb does not act on. */
const INCREMENTAL_KEYS = ['partition_columns'];

/** What dbt would do for this node and slsb cannot. */
export function unsupportedFeatures(node: ConfiguredNode, environment: Environment): Diagnostic[] {
  const { resource, span, config, materialization } = node;
  if (!isDbtPackage(environment.project, resource.package)) return [];
  const hint = `rewrite it, or leave it out with --exclude ${resource.name}+`;
  const keys = materialization.hasIncrement ? INCREMENTAL_KEYS.filter((key) => key in config.values) : [];
  const found = keys.map((key) =>
    error(`the config key "${key}" is not supported`, { span: config.spanOf(key), hint }),
  );
  const { custom } = materialization;
  if (!custom) return found;
  const isReplaced = custom.whole !== undefined && custom.whole.package !== BUILT_IN_PACKAGE;
  // As in dbt, a project's own microbatch strategy runs once, on all rows, unless a flag asks for batches.
  const needsBatches =
    isMicrobatch(node) &&
    (!custom.steps.has('increment') ||
      commandArguments(environment).require_batched_execution_for_custom_microbatch_strategy === true);
  const sort =
    (isPython(resource) && isReplaced && 'Python') ||
    (needsBatches && (isReplaced || custom.steps.has('increment') || custom.steps.has('columns')) && 'microbatch');
  if (!sort) return found;
  const related = custom.span && [{ message: 'it is defined here', span: custom.span }];
  const message = `the ${sort} model "${resource.name}" cannot be built with ${custom.title}`;
  return [...found, error(message, { span, location: { path: resource.path }, related, hint })];
}
