import type { Global, Scope } from '../scope.js';
import { expectString, fromJs, hostFunction, str, truthy, type Value } from '../template/index.js';
import { ConfigValue } from './config-value.js';
import { DATA_FUNCTIONS } from './data-functions.js';
import { runQuery } from './queries.js';
import { RelationValue } from './relation-value.js';
import { envVarFunction, varFunction, variablesOf } from './variables.js';

/** The names that slsb itself gives every template. */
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
  ['log', log],
  ['print', (scope) => hostFunction('print', ['msg'], ([message]) => scope.log(str(message)))],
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
    return RelationValue.of(scope.environment, scope.rules, referent);
  });
}

function source(scope: Scope): Value {
  return hostFunction('source', ['source_name', 'table_name'], (names, call) => {
    const name = names.map((part) => expectString(part, 'a name in source()')).join('.');
    return RelationValue.of(
      scope.environment,
      scope.rules,
      scope.refer({ kind: 'source', name, span: call.outermostSpan }),
    );
  });
}

function self({ subject, findings, environment, rules }: Scope): Value | undefined {
  const { name, quoting } = subject;
  const relation = subject.relation ?? (rules.thisEverywhere ? { schema: environment.target.schema, name } : undefined);
  findings.usesThis = true;
  return relation && RelationValue.of(environment, rules, { relation, ephemeral: false, quoting });
}

function variable(scope: Scope): Value {
  const { environment, mode, subject } = scope;
  const sets = [mode.overrides?.vars ?? {}, environment.vars, ...variablesOf(environment.project, subject.package)];
  const canWait = () => scope.rules.defersErrors && scope.isJudgedLater();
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
