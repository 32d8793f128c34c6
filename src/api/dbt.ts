import { findOperation, relationsWrittenBy } from '../compile/index.js';
import type { InstalledPackage } from '../dbt/packages/install.js';
import { diagnosticsOf, onAbort, SlsbError } from '../diagnostics/index.js';
import {
  explainError,
  Inventory,
  type OpenProject,
  requireValid,
  sessionLookups,
  withSession,
} from '../engine/index.js';
import { earlySettingRenderer, type Lookups } from '../render/index.js';
import { inputsOf, type LoadOptions, projectRoot } from './open.js';

export type { InstalledPackage };

export interface DepsOptions extends Pick<LoadOptions, 'projectDir' | 'cwd' | 'vars' | 'env' | 'secrets'> {
  /** Chooses versions anew, whatever package-lock.yml says. */
  readonly upgrade?: boolean;
  readonly signal?: AbortSignal;
}

export interface OperationOptions {
  /** The macro's arguments, by name. */
  readonly args?: Readonly<Record<string, unknown>>;
  /** Cancels the running statement. */
  readonly signal?: AbortSignal;
}

/** Installs the packages that packages.yml lists. Needs no target. */
export async function deps(options: DepsOptions = {}): Promise<InstalledPackage[]> {
  const inputs = inputsOf(options);
  const { installPackages } = await import('../dbt/packages/install.js');
  const render = earlySettingRenderer(inputs);
  return installPackages({ ...options, root: projectRoot(options), env: inputs.env, render });
}

/** Calls a macro that may query and change the warehouse, and gives its text or what it returns. */
export async function runOperation(
  project: OpenProject,
  macro: string,
  options: OperationOptions = {},
): Promise<unknown> {
  requireValid(project);
  const { manifest, target } = project;
  const { args = {}, signal } = options;
  const operation = findOperation(manifest, macro);
  return withSession(project, { access: 'write', signal }, async (connect) => {
    const plain = sessionLookups(target.dialect, connect);
    let inventory: Inventory | undefined;
    const warehouse: Lookups = {
      ...plain,
      async query(statement) {
        signal?.throwIfAborted();
        const session = await connect();
        if (!inventory) {
          await session.ensureSchemas([target.info.schema]);
          inventory = await Inventory.take(target, session);
        }
        // A table that is changed by hand is no longer what its model gave.
        await inventory.state.touch(session, relationsWrittenBy(manifest, statement));
        return onAbort(
          signal,
          () => session.cancel(),
          () => plain.query(statement),
        );
      },
    };
    try {
      return await operation(args, warehouse);
    } catch (thrown) {
      const isLocked = thrown instanceof SlsbError && thrown.kind === 'locked';
      throw new SlsbError(
        isLocked ? diagnosticsOf(thrown) : explainError(thrown, manifest),
        isLocked ? 'locked' : 'failed',
      );
    }
  });
}
