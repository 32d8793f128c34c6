import fs from 'node:fs';
import os from 'node:os';

/** A lock that was not renewed for this long is free. */
export const LEASE_MS = 120_000;

/** The process that holds a lock. */
export interface LeaseProcess {
  readonly host: string;
  /** Equal for two processes only if they see the same process ids. Missing where that cannot be told. */
  readonly processSpace?: string;
  readonly pid: number;
  readonly renewedAt: number;
}

export function thisProcess(): LeaseProcess {
  return { host: os.hostname(), processSpace: processSpace(), pid: process.pid, renewedAt: Date.now() };
}

/** A holder on this machine is known to be dead at once, and any other when its lease runs out. */
export function isAlive(holder: LeaseProcess): boolean {
  if (Date.now() - holder.renewedAt > LEASE_MS) return false;
  if (holder.processSpace === undefined || holder.processSpace !== processSpace()) return true;
  try {
    return process.kill(holder.pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

function processSpace(): string | undefined {
  try {
    return `${fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()} ${fs.readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return undefined;
  }
}
