import { didYouMean, fail } from '../../diagnostics/index.js';

const METHODS = ['password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth', 'none'] as const;

export type LoginMethod = (typeof METHODS)[number];

/** Reads `require_auth`: the methods that it lists, or all but those that it lists with `!`. */
export function loginMethods(requireAuth: string | undefined): Set<LoginMethod> {
  const items = requireAuth?.split(',') ?? [];
  const excludes = items.every((item) => item.startsWith('!'));
  if (!excludes && items.some((item) => item.startsWith('!'))) {
    fail('require_auth cannot mix methods with and without "!"');
  }
  const named = items.map((item) => (excludes ? item.slice(1) : item));
  for (const name of named.filter((one) => !METHODS.some((method) => method === one))) {
    fail(`unknown method "${name}" in require_auth`, {
      hint: didYouMean(name, METHODS) ?? `the methods are ${METHODS.join(', ')}`,
    });
  }
  return new Set(METHODS.filter((method) => named.includes(method) !== excludes));
}
