import type { NodeCode } from '../../compile/index.js';
import type { TestNode } from '../../project/index.js';
import type { Job } from '../plan/job.js';
import type { Verdict } from '../tests/data-test.js';
import { Commits } from './commits.js';
import type { Connection } from './connection.js';
import { materialize } from './materialize.js';
import type { Run } from './run.js';

/** `materialize`, or for a node that the project's own macros help to build, what does so with them. */
export function materializerFor({ custom }: NodeCode, run: Run, connection: Connection, job: Job): typeof materialize {
  if (!custom) return materialize;
  return async (build) => {
    const { buildWithMacros } = await import('../custom/build.js');
    return buildWithMacros(build, custom, new Commits(run, connection, job));
  };
}

/** Runs a data test in the `usual` way, or with the project's own macros, which may call on that. */
export async function judgeWithMacros(
  test: TestNode,
  code: NodeCode,
  { workspace, options }: Run,
  evidence: Pick<Connection, 'lookups'>,
  usual: (code: NodeCode) => Promise<Verdict>,
): Promise<Verdict> {
  if (!code.custom) return usual(code);
  const { testWithMacros } = await import('../custom/data-test.js');
  return testWithMacros(test, code, code.custom, {
    workspace,
    lookups: evidence.lookups(),
    warnError: options.warnError,
    usual,
  });
}
