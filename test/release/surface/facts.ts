import fs from 'node:fs';
import { fixture, RELEASES } from '../release.js';

/**
 * The recorded facts that no longer hold. A fact is a line that says one thing a program may rely on, worded so that
 * whatever a later release adds or loosens only makes more lines.
 */
export function lostFacts(part: string, today: readonly string[]): string[] {
  const holding = new Set(today);
  return RELEASES.flatMap((release) => {
    const recorded = fs
      .readFileSync(fixture(release, 'surface', `${part}.txt`), 'utf8')
      .trimEnd()
      .split('\n');
    return recorded.filter((fact) => !holding.has(fact)).map((fact) => `${release}: ${fact}`);
  });
}
