import { EXIT } from './io.js';
import { runCli } from './program.js';

// A closed pipe, as with `| head`, is no error: the reader has what it wanted, and a build must still finish.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (problem: NodeJS.ErrnoException) => {
    if (problem.code !== 'EPIPE') throw problem;
  });
}

// Stands if Node runs out of work before the command has ended.
process.exitCode = EXIT.failed;
void runCli(process.argv.slice(2), {
  get stdin() {
    return process.stdin;
  },
  stdout: process.stdout,
  stderr: process.stderr,
  env: process.env,
  cwd: process.cwd(),
  enter: (folder) => process.chdir(folder),
  onInterrupt(listener) {
    process.on('SIGINT', listener).on('SIGTERM', listener);
    return () => void process.off('SIGINT', listener).off('SIGTERM', listener);
  },
}).then((status) => {
  process.exitCode = status;
});
