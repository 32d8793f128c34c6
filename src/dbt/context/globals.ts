import { diagnosticsOf, fail, MappedText } from '../../diagnostics/index.js';
import { ClassObject, GLOBALS, type Global, LazyMapping, type Scope } from '../../render/index.js';
import { callValue, HostObject, hostFunction, str, TemplateObject, type Value } from '../../render/template/index.js';
import { registerUpstream } from '../nodes/upstream-files.js';
import { isDbtPackage } from '../rules.js';
import { adapter } from './adapter.js';
import { columnClass } from './column-value.js';
import { ContextNames } from './context-names.js';
import { doc } from './doc-blocks.js';
import { compiledCode, graph, model, selectedResources } from './graph.js';
import { modules } from './modules/index.js';
import { RELATION_CLASS } from './relation-class.js';
import { RUN_FACTS } from './run-facts.js';
import { runtimeConfig } from './runtime-config.js';
import { loadResult, statement, storeResult } from './statements.js';

/** The names that dbt gives templates beyond slsb's own. Packages need them in any project, so all templates get them. */
export const DBT_GLOBALS: ReadonlyMap<string, Global> = new Map<string, Global>([
  ['statement', statement],
  ['load_result', loadResult],
  ['store_result', storeResult],
  ['adapter', adapter],
  ['ref', withConfig('ref')],
  ['source', withConfig('source')],
  [
    'api',
    ({ environment }) =>
      new HostObject('api', { Relation: RELATION_CLASS, Column: columnClass(environment.target.type) }),
  ],
  ['model', model],
  ['sql', compiledCode],
  ['compiled_code', compiledCode],
  // For the built-in macros, where what they give must have dbt's shape.
  ['_in_dbt_package', ({ environment, subject }) => isDbtPackage(environment.project, subject.package)],
  ['graph', graph],
  ['selected_resources', selectedResources],
  ['schema', (scope) => partOfThis(scope, 'schema')],
  ['database', (scope) => partOfThis(scope, 'database')],
  ['doc', doc],
  ['register_upstream_external_models', registerUpstream],
  ['exceptions', exceptions],
  ['try_or_compiler_error', () => TRY_OR_ERROR],
  ['render', render],
  ['modules', (scope) => modules(() => scope.markTransient())],
  ['builtins', builtIns],
  ['context', (scope) => new ContextNames(scope)],
  ...Object.entries(RUN_FACTS),
]);

/** Those of them that the templates in settings see. */
export const DBT_SETTING_NAMES: ReadonlyMap<string, Value> = new Map([['modules', modules(() => {})]]);

/** Packages reach the settings of the run through `builtins.ref.config`. */
function withConfig(name: string): Global {
  return (scope) => {
    const usual = GLOBALS.get(name)?.(scope);
    if (!(usual instanceof TemplateObject)) return usual;
    return new ClassObject(usual, { config: () => runtimeConfig(scope) }, 'function');
  };
}

function builtIns(scope: Scope): Value {
  return new LazyMapping(
    'dict',
    (name) => scope.builtIn(name),
    () => [...scope.environment.globals.keys()],
  );
}

function partOfThis({ subject, findings, environment, rules }: Scope, part: 'database' | 'schema'): Value | undefined {
  if (!rules.thisEverywhere) return undefined;
  findings.usesThis = true;
  return subject.relation?.[part] ?? environment.target[part];
}

function render(scope: Scope): Value {
  return hostFunction('render', ['string'], async ([text], call) => {
    return (await scope.render(MappedText.generated(str(text), call.span))).text;
  });
}

function exceptions(scope: Scope): Value {
  const raise = (name: string) => hostFunction(name, ['msg', 'node?'], ([message]) => fail(str(message).trim()));
  const raising = ['raise_compiler_error', 'raise_database_error', 'raise_not_implemented', 'raise_fail_fast_error'];
  return new HostObject('exceptions', {
    ...Object.fromEntries(raising.map((name) => [name, raise(name)])),
    warn: hostFunction('warn', ['msg', 'node?'], ([message]) => scope.log(`warning: ${str(message).trim()}`)),
  });
}

const TRY_OR_ERROR = hostFunction(
  'try_or_compiler_error',
  ['message_if_exception', 'func', '*args', '**kwargs'],
  async ([message, callee, args, kwargs], call) => {
    try {
      return await callValue(callee, args, kwargs, call);
    } catch (thrown) {
      diagnosticsOf(thrown);
      return fail(str(message));
    }
  },
);
