import { utcMoment } from '../../render/context/dates/moment.js';
import type { Scope } from '../../render/index.js';
import { fromJs, type Value } from '../../render/template/index.js';
import { isDbtPackage } from '../rules.js';
import { argumentsRecord, flagsRecord } from './run-flags.js';

/** The release of dbt whose behaviour templates can expect. */
const DBT_VERSION = '1.10.23';

const varying =
  (make: (scope: Scope) => unknown) =>
  (scope: Scope): Value => {
    scope.markTransient();
    return fromJs(make(scope));
  };

/** The names that tell a template about the command that is running. */
export const RUN_FACTS: Readonly<Record<string, (scope: Scope) => Value>> = {
  dbt_version: () => DBT_VERSION,
  thread_id: () => 'MainThread',
  project_name: ({ environment }) => environment.project.name,
  invocation_id: varying(({ environment }) => environment.invocation.id),
  run_started_at: varying(({ environment }) => utcMoment(environment.invocation.startedAt)),
  flags: varying(({ environment }) => flagsRecord(environment)),
  invocation_args_dict: varying(({ environment, subject }) => {
    const { project, invocation, target } = environment;
    // A missing name is an error in slsb's own templates.
    const always = { full_refresh: invocation.fullRefresh, target: target.name };
    return { ...(!isDbtPackage(project, subject.package) && always), ...argumentsRecord(environment) };
  }),
  dbt_metadata_envs: ({ environment }) => {
    const prefix = 'DBT_ENV_CUSTOM_ENV_';
    const custom = Object.entries(environment.env).filter(([name]) => name.startsWith(prefix));
    return fromJs(new Map(custom.map(([name, value]) => [name.slice(prefix.length), value])));
  },
};
