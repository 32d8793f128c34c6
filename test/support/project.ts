import { type ChildProcess, spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { Readable, Writable } from 'node:stream';
import { expect } from 'vitest';
import { runCli } from '../../src/cli/program.js';
import { duckdbTarget, scratchFolder, type TestTarget } from './targets.js';

export type Files = Record<string, string | Buffer>;

export const BIN = path.resolve(import.meta.dirname, '../../dist/slsb.cjs');

/** Three small seeds that many tests start from. */
export const shop = {
  'seeds/customers.csv': 'id,name,region_id\n1,Ada,7\n2,Ben,8\n3,Cleo,7\n',
  'seeds/orders.csv': 'id,customer_id,amount,method\n1,1,12,card\n2,1,30,cash\n3,2,6,card\n',
  'seeds/regions.csv': 'region_id,region\n7,east\n8,west\n',
};

/** A project in a temporary folder, driven through the command line inside the test's own process. */
export class TestProject {
  readonly dir = scratchFolder();
  readonly place: { url: string; schema?: string };
  env: Record<string, string | undefined> = { PATH: process.env.PATH, HOME: this.dir };

  /** Unless the files hold a project file, slsb.yml is written with the target and then `settings`. */
  constructor(
    files: Files = {},
    { target = duckdbTarget, settings = '' }: { target?: TestTarget; settings?: string } = {},
  ) {
    this.place = target.create();
    if (!('dbt_project.yml' in files)) this.settings(settings);
    this.write(files);
  }

  settings(more: string) {
    this.write({ 'slsb.yml': `name: shop\ntargets:\n  dev: ${JSON.stringify(this.place)}\n${more}` });
  }

  path(name: string) {
    return path.join(this.dir, name);
  }

  write(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
      fs.writeFileSync(this.path(name), content);
    }
  }

  read(name: string) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  remove(name: string) {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }

  /** Starts a command. Its output so far can be read, and `interrupt` acts as Ctrl-C. */
  start(args: string[], stdin: string | Readable = '') {
    const listeners = new Set<(signal: string) => void>();
    const output = { stdout: '', stderr: '' };
    const sink = (name: 'stdout' | 'stderr') =>
      new Writable({
        write(chunk, _encoding, done) {
          output[name] += chunk;
          done();
        },
      });
    const io = {
      stdin: typeof stdin === 'string' ? Readable.from([Buffer.from(stdin)]) : stdin,
      stdout: sink('stdout'),
      stderr: sink('stderr'),
      env: this.env,
      cwd: this.dir,
      onInterrupt(listener: (signal: string) => void) {
        listeners.add(listener);
        return () => void listeners.delete(listener);
      },
    };
    const done = runCli(args, io).then((exit) => ({ exit, ...output, text: output.stdout + output.stderr }));
    const interrupt = () => {
      for (const listener of [...listeners]) listener('SIGINT');
    };
    return { output, done, interrupt };
  }

  run(...args: string[]) {
    return this.start(args).done;
  }

  /** Runs a command that must succeed. */
  async ok(...args: string[]) {
    const result = await this.run(...args);
    expect(result.exit, result.text).toBe(0);
    return result;
  }

  /** Runs a build that must succeed, and gives the sorted names of what it built. */
  async build(...flags: string[]) {
    const events = jsonLines((await this.ok('build', '--json', ...flags)).stdout);
    return events.flatMap(({ event, status, name }) => (event === 'node' && status === 'built' ? name : [])).sort();
  }

  /** Runs a build that must end with this exit status, and gives what it printed. */
  async fails(exit: number, ...flags: string[]) {
    const result = await this.run('build', ...flags);
    expect(result.exit, result.text).toBe(exit);
    expect(result.text).not.toContain('a fault in slsb');
    return result.text;
  }

  async objects(sql: string): Promise<Record<string, unknown>[]> {
    return JSON.parse((await this.ok('query', '--format', 'json', sql)).stdout);
  }

  async rows(sql: string) {
    return (await this.objects(sql)).map(Object.values);
  }

  /** Runs the built command as a real process, for signals and pipes. */
  spawn(...args: string[]): { child: ChildProcess; output: { text: string }; done: Promise<number | string | null> } {
    const child = spawn(process.execPath, [BIN, ...args], { cwd: this.dir, env: this.env });
    const output = { text: '' };
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output.text += chunk;
      });
    }
    return {
      child,
      output,
      done: new Promise((resolve) => child.on('close', (code, signal) => resolve(code ?? signal))),
    };
  }
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
