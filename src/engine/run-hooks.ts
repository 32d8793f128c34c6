import { compileStatements, type FreeStatement, type Manifest } from '../compile/index.js';
import type { MappedText } from '../diagnostics/index.js';
import type { RunHook } from '../project/index.js';
import type { Lookups } from '../render/index.js';
import type { Session } from '../targets/index.js';
import { sessionLookups } from './lookups.js';
import type { State } from './state/store.js';
import { verifyGuards } from './tables/steps.js';

type Variables = Readonly<Record<string, unknown>>;

/** The statements of one on-run-start or on-run-end entry. */
export async function runHookStatements(
  manifest: Manifest,
  hook: RunHook,
  warehouse?: Lookups,
  variables?: Variables,
): Promise<FreeStatement[]> {
  const options = { warehouse, package: hook.package, extensions: false, variables };
  return (await compileStatements(manifest, hook.template, options)).statements;
}

/** Runs on-run-start or on-run-end, each statement by itself, notes which relations they wrote to, and gives them. */
export async function runHooks(
  manifest: Manifest,
  hooks: readonly RunHook[],
  session: Session,
  state: State,
  variables?: Variables,
): Promise<FreeStatement[]> {
  const ran: FreeStatement[] = [];
  const lookups = sessionLookups(manifest.environment.naming, async () => session);
  for (const hook of hooks) {
    for (const statement of await runHookStatements(manifest, hook, lookups, variables)) {
      await verifyGuards(statement, session);
      await session.query(statement.sql);
      ran.push(statement);
    }
  }
  await state.touch(
    session,
    ran.flatMap(({ writes }) => writes),
  );
  return ran;
}

/** The statements that every connection of the build repeats, so that a SET holds for all models alike. */
export function sessionSetup(statements: readonly FreeStatement[]): MappedText[] {
  return statements.filter(({ changesSession }) => changesSession).map(({ sql }) => sql);
}
