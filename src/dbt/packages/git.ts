import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { fail, messageOf, type Span } from '../../diagnostics/index.js';

const TIMEOUT_MS = 600_000;
/** A link in a repository could point anywhere on this machine, and the `ext` transport runs a command. */
const SETTINGS = ['core.symlinks=false', 'protocol.ext.allow=never', 'advice.detachedHead=false'];
/** Set inside git's hooks, where they would aim these commands at the user's own repository. */
const REPOSITORY_VARIABLES = ['GIT_DIR', 'GIT_WORK_TREE', 'GIT_INDEX_FILE', 'GIT_COMMON_DIR', 'GIT_OBJECT_DIRECTORY'];

interface Checkout {
  readonly url: string;
  readonly revision: string;
  readonly folder: string;
  /** What a relative `url` starts from. */
  readonly base: string;
  readonly span: Span;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly signal?: AbortSignal;
}

/** Puts the files of a branch, tag or commit in a new folder, and gives the commit's hash. */
export async function checkOut({ url, revision, folder, base, span, env, signal }: Checkout): Promise<string> {
  if (/^-|\0/.test(url) || !/^\w[\w./@+-]*$/.test(revision)) {
    fail('this is no git URL and revision', { span, hint: 'a revision is a branch, a tag or a commit' });
  }
  const own = Object.entries(env).filter(([name]) => !REPOSITORY_VARIABLES.includes(name));
  const options = {
    cwd: folder,
    env: { GIT_TERMINAL_PROMPT: '0', ...Object.fromEntries(own) },
    signal,
    timeout: TIMEOUT_MS,
  };
  const git = async (...args: string[]) =>
    (
      await promisify(execFile)('git', [...SETTINGS.flatMap((setting) => ['-c', setting]), ...args], options)
    ).stdout.trim();
  const source = url.startsWith('.') ? path.resolve(base, url) : url;
  fs.mkdirSync(folder, { recursive: true });
  try {
    await git('init', '--quiet');
    let commit = 'FETCH_HEAD';
    await git('fetch', '--quiet', '--depth=1', '--', source, revision).catch(async (thrown: unknown) => {
      // Servers give no commit by a short hash, and some by no hash at all.
      if (!/^[\da-f]{4,64}$/i.test(revision)) throw thrown;
      await git('fetch', '--quiet', '--tags', '--', source, '+refs/heads/*:refs/remotes/origin/*');
      commit = revision;
    });
    await git('checkout', '--quiet', '--detach', commit, '--');
    const hash = await git('rev-parse', 'HEAD');
    fs.rmSync(path.join(folder, '.git'), { recursive: true });
    return hash;
  } catch (thrown) {
    const { code, stderr }: { code?: unknown; stderr?: unknown } = thrown instanceof Object ? thrown : {};
    if (code === 'ENOENT') fail('this package needs git, which is not on the PATH', { span }, 'failed');
    const cause = String(stderr || messageOf(thrown))
      .trim()
      .split('\n')[0];
    return fail(`cannot get ${revision} of ${url}: ${cause}`, { span }, 'failed');
  }
}
