import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { TestProject } from '../support/project.js';

const FIXTURES = path.join(import.meta.dirname, 'fixtures');

/** The release that pin.mjs is recording, which then stands in for the source. */
export const pinning = process.env.RELEASE_BIN
  ? { bin: process.env.RELEASE_BIN, version: String(process.env.RELEASE_VERSION) }
  : undefined;

/** The checkout under test. */
export const ROOT = pinning ? path.resolve(pinning.bin, '../..') : path.resolve(import.meta.dirname, '../..');

export const RELEASES = pinning ? [pinning.version] : fs.readdirSync(FIXTURES).filter((name) => /^\d/.test(name));

export function fixture(release: string, ...parts: string[]): string {
  return path.join(FIXTURES, release, ...parts);
}

/** A project that is driven by the checkout under test. */
export class Project extends TestProject {
  override start(args: string[]): ReturnType<TestProject['start']> {
    if (!pinning) return super.start(args);
    const child = spawn(process.execPath, [pinning.bin, ...args], { cwd: this.dir, env: this.env });
    child.stdin.end();
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    const closed = new Promise<number>((resolve) => child.on('close', (code) => resolve(code ?? -1)));
    const done = closed.then((exit) => ({ exit, ...output, text: output.stdout + output.stderr }));
    return { output, done, interrupt: () => void child.kill('SIGINT') };
  }
}
