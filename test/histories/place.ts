/** Where a history is played: a project's folder, slsb's command line, and another client of the same warehouse. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { jsonLines, TestProject } from '../support/project.js';
import type { TestTarget } from '../support/targets.js';
import { type Client, connect } from './client.js';

export interface Outcome {
  exit: number;
  text: string;
  /** By the name of the node or test, as `build --json` gives them. */
  status: Record<string, string>;
  reason: Record<string, string>;
}

export class Place {
  private constructor(
    readonly folder: TestProject,
    readonly client: Client,
    readonly isPostgres: boolean,
  ) {}

  /** Removes everything once `work` is done. */
  static async with<T>(target: TestTarget, work: (place: Place) => Promise<T>): Promise<T> {
    const folder = new TestProject({}, { target });
    const client = await connect(folder.place);
    try {
      return await work(new Place(folder, client, target.name === 'postgres'));
    } finally {
      await client.close();
      folder.remove('');
      if (!folder.place.schema) fs.rmSync(folder.place.url.replace('duckdb:///', ''), { force: true });
    }
  }

  /** Without another checkout's command in SLSB_TEST_BIN, this one's runs in the test's own process. */
  slsb(...args: string[]): Promise<{ exit: number; stdout: string; stderr: string }> {
    const { folder } = this;
    const bin = process.env.SLSB_TEST_BIN;
    if (!bin) return folder.run(...args);
    return new Promise((resolve) => {
      execFile(process.execPath, [bin, ...args], { cwd: folder.dir, env: folder.env }, (failure, stdout, stderr) =>
        resolve({ exit: failure ? Number(failure.code ?? 128) : 0, stdout, stderr }),
      );
    });
  }

  async build(flags: string[]): Promise<Outcome> {
    const { exit, stdout, stderr } = await this.slsb('build', '--json', ...flags);
    const events = jsonLines(stdout);
    const byName = (key: string) => Object.fromEntries(events.map((event) => [event.name, event[key]]));
    return { exit, text: stderr, status: byName('status'), reason: byName('reason') };
  }
}
