import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stringify } from 'lossless-json';
import { didYouMean, fail, onAbort, Secrets } from '../../../diagnostics/index.js';
import { FORMATS } from '../files/part.js';
import { save } from '../files/save.js';
import { seconds } from '../limits.js';
import type { SourceArguments, SourceFunction, SourceSettings, SourceTools } from '../source-function.js';
import { Values } from '../values.js';

const PROGRAM_KEYS = ['run', 'format', 'env', 'secrets', 'inputs'];
const STDERR_LENGTH = 16 * 1024;
const STDERR_LINES = 15;
/** How long a program may take to end by itself, once told to. */
const GRACE = 2000;

export const command: SourceFunction = {
  parameters: ['name', 'args', 'input'],
  settings: ['programs'],
  defaults: { timeout: '10m' },
  inputs(args, settings) {
    const { argv, inputs } = programOf(args, settings);
    // Any of these may be a file: a script, or what the script reads.
    return [...argv.filter((word, at) => at > 0 || word.startsWith('.')), ...inputs];
  },
  async fetch(args, tools) {
    const { name, argv, format, env, secrets } = programOf(args, tools.settings);
    for (const variable of secrets) tools.secret(variable);
    const input = typeof args.input === 'string' ? args.input : stringify(args.input);
    const file = await run(name, argv, { ...tools.env, ...env }, input ?? '', tools);
    return { file, name: `the output of ${name}`, format };
  },
};

function programOf(given: SourceArguments, settings: SourceSettings) {
  const args = new Values(given);
  const name = args.required('name', "command('forecast')");
  const programs = Values.ofSettings('command', settings).mapping('programs') ?? {};
  const declared = Values.ofSettings('command.programs', programs).mapping(name);
  if (!declared) {
    const hint = `declare it in slsb.yml: source_functions: {command: {programs: {${name}: {run: [python3, script.py]}}}}`;
    fail(`no program is named "${name}"`, { hint: didYouMean(name, Object.keys(programs)) ?? hint });
  }
  const program = Values.ofSettings(`command.programs.${name}`, declared);
  program.allowOnly(PROGRAM_KEYS, 'key');
  const words = typeof declared.run === 'string' ? undefined : program.texts('run');
  if (!words?.[0]) {
    const hint = 'no shell reads it, so give each word by itself: run: [python3, script.py]';
    fail(`source_functions.command.programs.${name}.run must be a list of a program and its arguments`, { hint });
  }
  return {
    name,
    argv: [
      ...words,
      ...(typeof given.args === 'object' ? (args.texts('args') ?? []) : [args.text('args') ?? []].flat()),
    ],
    format: program.choice('format', FORMATS),
    env: program.textMap('env'),
    secrets: program.texts('secrets') ?? [],
    inputs: program.texts('inputs') ?? [],
  };
}

/** Gives the file that holds the program's standard output. */
async function run(name: string, argv: readonly string[], env: SourceTools['env'], input: string, tools: SourceTools) {
  const [program = '', ...rest] = argv;
  tools.signal.throwIfAborted();
  const child = spawn(program, rest, { cwd: tools.root, env, windowsHide: true });
  await once(child, 'spawn').catch(({ code }: NodeJS.ErrnoException) =>
    fail(`cannot start ${program}: ${code === 'ENOENT' ? 'there is no such program' : code}`),
  );
  let [stderr, isLate] = ['', false];
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-STDERR_LENGTH);
  });
  // A program need not read its input.
  child.stdin.on('error', () => {}).end(input);
  const stop = () => {
    if (child.kill()) setTimeout(() => child.kill('SIGKILL'), GRACE).unref();
    // Its own children may still hold the pipes.
    child.stdout.destroy();
    child.stderr.destroy();
  };
  const timer = setTimeout(() => {
    isLate = true;
    stop();
  }, tools.limits.timeout);
  try {
    const [file, [status, signal]] = await onAbort(tools.signal, stop, () =>
      Promise.all([save(child.stdout, `the output of ${name}`, tools), once(child, 'close')]),
    );
    if (status === 0 && !isLate) return file;
    return fail(`${name} ${signal ? `was ended by ${signal}` : `exited with status ${status}`}`, {
      detail: lastLines(stderr, env),
    });
  } catch (thrown) {
    stop();
    if (!isLate) throw thrown;
    const hint = 'raise timeout if it needs longer';
    return fail(`${name} did not finish within ${seconds(tools.limits.timeout)}`, {
      hint,
      detail: lastLines(stderr, env),
    });
  } finally {
    clearTimeout(timer);
  }
}

/** The program can read the whole environment, so every variable whose name suggests a secret is hidden. */
function lastLines(stderr: string, env: SourceTools['env']): string[] {
  const secrets = new Secrets();
  for (const [name, value = ''] of Object.entries(env)) if (name !== 'PWD') secrets.addIfSecret(name, value);
  const lines = secrets
    .hide(stderr)
    .split(/[\r\n]+/)
    .filter((line) => line.trim() !== '');
  // A line that has lost its start may begin with the end of a secret.
  return lines.slice(stderr.length < STDERR_LENGTH ? 0 : 1).slice(-STDERR_LINES);
}
