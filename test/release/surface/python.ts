import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { ROOT } from '../release.js';

export function pythonFacts(): string[] {
  const args = [path.join(import.meta.dirname, 'python.py'), path.join(ROOT, 'python/src/slsb')];
  return execFileSync('python3', args, { encoding: 'utf8' }).trimEnd().split('\n');
}
