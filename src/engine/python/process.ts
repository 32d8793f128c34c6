import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { fail, onAbort, Secrets } from '../../diagnostics/index.js';
import { shippedTemplate } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import type { NodeBuild } from '../tables/node-build.js';

const HOW_TO_CHOOSE = 'activate an environment, or name its interpreter with SLSB_PYTHON or with python in slsb.yml';
const KEPT_LINES = 15;
/** How long Python may take to end by itself, once told to. */
const GRACE_MS = 2000;

/** A program's name, or a path from the project. The first that can be started is used. */
function interpreters({ env, project }: Environment): string[] {
  const named = env.SLSB_PYTHON || project.python;
  if (named) return [/[/\\]/.test(named) ? path.resolve(project.root, named) : named];
  const active = env.VIRTUAL_ENV || env.CONDA_PREFIX;
  const inActive = active
    ? ['bin/python', 'Scripts/python.exe', 'python.exe'].map((one) => path.join(active, one))
    : [];
  return [...inActive.filter((file) => fs.existsSync(file)), 'python3', 'python'];
}

/**
 * Runs the runner script on the request in `folder`, and shows what the model prints. Gives the text of its answer, in
 * which secrets are not hidden yet.
 */
export async function runScript({ workspace, node, signal }: NodeBuild, folder: string, secrets: Secrets) {
  const { environment } = workspace.manifest;
  const candidates = interpreters(environment);
  const span = node.span;
  const modules = [environment.env.PYTHONPATH, environment.target.attributes.module_paths]
    .filter(Boolean)
    .join(path.delimiter);
  for (const program of candidates) {
    signal.throwIfAborted();
    const child = spawn(program, ['-u', shippedTemplate('python', 'run_model.py'), folder], {
      cwd: environment.project.root,
      env: { PYTHONIOENCODING: 'utf-8', ...environment.env, ...(modules && { PYTHONPATH: modules }) },
      stdio: ['ignore', 'pipe', 'pipe'],
      windowsHide: true,
    });
    const closed = new Promise<string>((resolve) =>
      child.on('close', (status, name) => resolve(name ? `was ended by ${name}` : `exited with status ${status}`)),
    );
    const problem = await once(child, 'spawn').then(
      () => undefined,
      ({ code }: NodeJS.ErrnoException) => code ?? 'unknown',
    );
    if (problem === 'ENOENT') continue;
    if (problem) fail(`cannot start the Python ${program}: ${problem}`, { span, hint: HOW_TO_CHOOSE }, 'failed');

    let last: string[] = [];
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        last = [...last, secrets.hide(line)].slice(-KEPT_LINES);
        environment.log(secrets.hide(line));
      });
    }
    const stop = () => {
      if (child.kill()) setTimeout(() => child.kill('SIGKILL'), GRACE_MS).unref();
      // Its own children may still hold the pipes.
      child.stdout.destroy();
      child.stderr.destroy();
    };
    if (signal.aborted) stop();
    const ending = await onAbort(signal, stop, () => closed);
    signal.throwIfAborted();
    const answer = path.join(folder, 'answer.json');
    if (fs.existsSync(answer)) return fs.readFileSync(answer, 'utf8');
    return fail(`${program} ${ending} before "${node.name}" had given its rows`, { span, detail: last }, 'failed');
  }
  const message = `"${node.name}" is a Python model, and there is no ${candidates.join(' or ')}`;
  return fail(message, { span, hint: HOW_TO_CHOOSE }, 'failed');
}

/** Python can read the whole environment, so every variable whose name suggests a secret is hidden. */
export function secretsOf({ env }: Environment): Secrets {
  const secrets = new Secrets();
  for (const [name, value = ''] of Object.entries(env)) if (name !== 'PWD') secrets.addIfSecret(name, value);
  return secrets;
}
