import type { OpenOptions, Session, Warehouse } from '../targets/index.js';
import type { Workspace } from './options.js';

/** Long enough for `watch` to let go of a DuckDB file, or for a quick query to end. */
export const BRIEF_WAIT_MS = 3000;

/** Opens the project's warehouse, and says so if it has to wait. */
export function openWarehouse({ target, manifest }: Workspace, options: OpenOptions): Promise<Warehouse> {
  const { log } = manifest.environment;
  return target.open({ waitMs: BRIEF_WAIT_MS, onWait: (holder) => log(`waiting for ${holder}`), ...options });
}

/** Runs work with a session that is opened at its first use, if ever, and closed afterwards. */
export async function withSession<T>(
  workspace: Workspace,
  options: OpenOptions,
  work: (session: () => Promise<Session>) => Promise<T>,
): Promise<T> {
  let opening: Promise<Warehouse> | undefined;
  let session: Promise<Session> | undefined;
  try {
    return await work(() => {
      opening ??= openWarehouse(workspace, options);
      session ??= opening.then((warehouse) => warehouse.connect());
      return session;
    });
  } finally {
    await (await opening?.catch(() => undefined))?.close();
  }
}
