import { diagnosticsOf, fail, MappedText } from '../../diagnostics/index.js';
import { flavorOf } from '../../project/index.js';
import {
  callValue,
  expectString,
  fromJs,
  HostObject,
  hostFunction,
  str,
  truthy,
  type Value,
} from '../template/index.js';
import { adapter } from './adapter.js';
import { columnClass } from './column-value.js';
import { ConfigValue } from './config-value.js';
import { DATA_FUNCTIONS } from './data-functions.js';
import { doc } from './doc-blocks.js';
import { graph, model, selectedResources } from './graph.js';
import { LazyMapping } from './members.js';
import { modules } from './modules/index.js';
import { loadResult, runQuery, statement, storeResult } from './queries.js';
import { RELATION_CLASS, RelationValue } from './relation-value.js';
import { RUN_FACTS } from './run-facts.js';
import type { Scope } from './scope.js';
import { envVarFunction, varFunction, variablesOf } from './variables.js';

type Global = (scope: Scope) => Value | undefined;

/** The names that every template of a project sees, beside macros. */
export const GLOBALS: ReadonlyMap<string, Global> = new Map<string, Global>([
  ['ref', ref],
  ['source', source],
  ['this', self],
  ['config', (scope) => new ConfigValue(scope)],
  ['var', variable],
  ['env_var', ({ environment, mode }) => envVarFunction(environment, mode.overrides?.env_vars)],
  ['target', target],
  ['is_incremental', isIncremental],
  ['execute', (scope) => scope.warehouse() !== undefined],
  ['run_query', runQuery],
  ['statement', statement],
  ['load_result', loadResult],
  ['store_result', storeResult],
  ['adapter', adapter],
  [
    'api',
    ({ environment }) =>
      new HostObject('api', { Relation: RELATION_CLASS, Column: columnClass(environment.target.type) }),
  ],
  ['model', model],
  ['graph', graph],
  ['selected_resources', selectedResources],
  ['schema', (scope) => partOfThis(scope, 'schema')],
  ['database', (scope) => partOfThis(scope, 'database')],
  ['doc', doc],
  ['log', log],
  ['print', (scope) => hostFunction('print', ['msg'], ([message]) => scope.log(str(message)))],
  ['exceptions', exceptions],
  ['try_or_compiler_error', () => TRY_OR_ERROR],
  ['render', render],
  ['modules', pythonModules],
  [
    'builtins',
    (scope) =>
      new LazyMapping(
        'dict',
        (name) => scope.builtIn(name),
        () => [...GLOBALS.keys()],
      ),
  ],
  [
    'context',
    (scope) =>
      new LazyMapping(
        'dict',
        (name) => scope.lookUp(name),
        () => [...GLOBALS.keys()],
      ),
  ],
  ...Object.entries(RUN_FACTS),
  ...[...DATA_FUNCTIONS].map(([name, value]): [string, Global] => [name, () => value]),
]);

function ref(scope: Scope): Value {
  return hostFunction('ref', ['name', 'model?', 'version?', 'v?'], ([first, second, version, v], call) => {
    const wanted = version ?? v ?? null;
    const referent = scope.refer({
      kind: 'ref',
      name: expectString(second ?? first, 'the name in ref()'),
      package: second === undefined ? undefined : expectString(first, 'the package in ref()'),
      version: wanted === null ? undefined : str(wanted),
      span: call.outermostSpan,
    });
    return RelationValue.of(scope.environment, referent);
  });
}

function source(scope: Scope): Value {
  return hostFunction('source', ['source_name', 'table_name'], (names, call) => {
    const name = names.map((part) => expectString(part, 'a name in source()')).join('.');
    return RelationValue.of(scope.environment, scope.refer({ kind: 'source', name, span: call.outermostSpan }));
  });
}

/** dbt gives a test and an on-run hook a `this` too, whose schema packages read. */
function self({ subject, findings, environment }: Scope): Value | undefined {
  const { name, quoting } = subject;
  const isDbt = flavorOf(environment.project, subject.package) === 'dbt';
  const relation = subject.relation ?? (isDbt ? { schema: environment.target.schema, name } : undefined);
  findings.usesThis = true;
  return relation && RelationValue.of(environment, { relation, ephemeral: false, quoting });
}

function partOfThis({ subject, findings, environment }: Scope, part: 'database' | 'schema'): Value | undefined {
  if (flavorOf(environment.project, subject.package) !== 'dbt') return undefined;
  findings.usesThis = true;
  return subject.relation?.[part] ?? environment.target[part];
}

/** dbt minds a missing variable only in a node that it runs. */
function variable(scope: Scope): Value {
  const { environment, mode, subject } = scope;
  const sets = [mode.overrides?.vars ?? {}, environment.vars, ...variablesOf(environment.project, subject.package)];
  const canWait = () => flavorOf(environment.project, subject.package) === 'dbt' && scope.isJudgedLater();
  return varFunction(sets, () => scope.options(), canWait);
}

function target({ environment }: Scope): Value {
  const { attributes, ...facts } = environment.target;
  const profile = environment.project.profile;
  return fromJs({ ...attributes, ...facts, ...(profile && { profile_name: profile.name, target_name: facts.name }) });
}

function isIncremental(scope: Scope): Value {
  return hostFunction('is_incremental', [], () => {
    scope.findings.usesIncremental = true;
    return scope.mode.incremental ?? false;
  });
}

function log(scope: Scope): Value {
  return hostFunction('log', ['msg', 'info?'], ([message, info = false]) =>
    truthy(info) ? scope.log(str(message)) : '',
  );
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

function pythonModules(scope: Scope): Value {
  // Dates can follow the machine's time zone even where the clock is not read.
  scope.environment.progress.varies = true;
  return modules(() => scope.markTransient());
}
