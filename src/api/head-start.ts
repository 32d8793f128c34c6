import { isSealed, Survey, sharingReader } from '../build/index.js';
import type { OpenOptions, Session, Target, Warehouse } from '../targets/index.js';
import { openTarget } from './sessions.js';

export interface Surveyed {
  readonly warehouse: Warehouse;
  readonly session: Session;
  readonly survey: Survey;
}

/** Takes the build lock and surveys the warehouse while the project is read and compiled. A failure waits to be awaited. */
export class HeadStart {
  /** The catalog and the state are read. */
  readonly surveyed: Promise<Surveyed>;
  /** All is done, and the session is free. */
  readonly ready: Promise<Surveyed>;
  private readonly opening: Promise<Warehouse>;
  private readonly aborter = new AbortController();

  /** With `inspects`, it also looks for others' changes to all that slsb has built. */
  constructor(target: Target, access: OpenOptions, inspects: boolean, log?: (text: string) => void) {
    const signal = AbortSignal.any([this.aborter.signal, ...(access.signal ? [access.signal] : [])]);
    this.opening = openTarget(target, { ...access, signal }, log);
    this.surveyed = this.opening.then(async (warehouse) => {
      signal.throwIfAborted();
      const session = await warehouse.connect();
      return { warehouse, session, survey: await Survey.take(target, session) };
    });
    this.ready = inspects ? this.surveyed.then(inspectAll) : this.surveyed;
    this.ready.catch(() => {});
  }

  async close(): Promise<void> {
    this.aborter.abort();
    await (await this.opening.catch(() => undefined))?.close();
  }
}

async function inspectAll(surveyed: Surveyed): Promise<Surveyed> {
  const { warehouse, session, survey } = surveyed;
  await survey.inspectAll(sharingReader(warehouse, session), isSealed(warehouse, survey));
  return surveyed;
}
