import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { NO_TELEMETRY } from './peers.mjs';

const GNU_TIME = '/usr/bin/time';

/** The wall time of a whole process, and its peak memory where GNU time is there to tell. */
export async function measure(command, dir, limitSeconds) {
  const report = path.join(dir, 'peak-memory');
  const hasTime = process.platform === 'linux' && fs.existsSync(GNU_TIME);
  const [program, ...args] = hasTime ? [GNU_TIME, '-f', '%M', '-o', report, ...command] : command;
  const started = performance.now();
  const child = spawn(program, args, {
    cwd: dir,
    // With extra certificates, every Node process takes 50 ms longer to start.
    env: { ...process.env, ...NO_TELEMETRY, NODE_EXTRA_CA_CERTS: undefined },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output = (output + chunk).slice(-1500);
    });
  }
  const timer = setTimeout(() => process.kill(-child.pid, 'SIGKILL'), limitSeconds * 1000);
  const [code] = await once(child, 'close');
  const seconds = (performance.now() - started) / 1000;
  clearTimeout(timer);
  if (seconds >= limitSeconds) return { seconds: limitSeconds, stopped: true };
  if (code !== 0) throw new Error(`${command.join(' ')} failed:\n${output}`);
  return { seconds, megabytes: hasTime ? Number(fs.readFileSync(report, 'utf8')) / 1024 : undefined };
}

export function summarise(samples) {
  const sorted = samples.map(({ seconds }) => seconds).sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    seconds: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    megabytes: Math.max(...samples.map(({ megabytes = 0 }) => megabytes)),
    runs: samples.length,
    stopped: samples.some(({ stopped }) => stopped),
  };
}
