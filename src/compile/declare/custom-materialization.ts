import { type Diagnostic, fail, gathering } from '../../diagnostics/index.js';
import type { Config, ConfigLayer, CustomCode, MaterializationTraits } from '../../project/index.js';
import { Scope, type Subject } from '../../render/index.js';
import { callValue, truthy } from '../../render/template/index.js';
import type { CompileEnvironment } from '../environment.js';

/**
 * The traits of a node that macros help to build. What a macro builds all by itself counts as a table whose rows may not
 * be made again, since nothing is known about it.
 */
export function withCustomCode(own: MaterializationTraits, name: string, custom: CustomCode): MaterializationTraits {
  if (!custom.whole) return { ...own, custom };
  const { nodeKind, keeps, hasIncrement, defaultCode } = own;
  if (name === own.name) return { name, nodeKind, creates: 'table', keeps, hasIncrement, defaultCode, custom };
  return { name, nodeKind: 'model', creates: 'table', keeps: 'rows', defaultCode: [], custom };
}

/** The `full_refresh` that a project's own `should_full_refresh` decides on, where that differs from the usual answer. */
export async function refreshByMacro(
  subject: Subject,
  config: Config,
  { environment, resolver }: Scope<CompileEnvironment>,
  problems: Diagnostic[],
): Promise<ConfigLayer | undefined> {
  const macro = environment.compatibility.refreshMacro(subject.package, environment);
  if (!macro) return undefined;
  const { span } = macro.definition;
  const refuse = () => {
    const message = `should_full_refresh cannot read graph or ask the warehouse: slsb needs its answer for "${subject.name}" before the build`;
    return fail(message, { span, hint: 'decide by config, variables, flags or the target' });
  };
  const globals = new Map([...environment.globals, ['graph', refuse]]);
  const warehouse = { query: refuse, describe: refuse, relations: refuse };
  const scope = new Scope({ ...environment, globals }, resolver, subject, { warehouse });
  const answer = await gathering(problems, async () => truthy(await callValue(scope.bind(macro))));
  if (answer === undefined || answer === (config.full_refresh ?? environment.invocation.fullRefresh)) return undefined;
  return { values: { full_refresh: answer }, templated: false, overriding: true, spanOf: () => span };
}
