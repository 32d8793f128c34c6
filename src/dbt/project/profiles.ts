import fs from 'node:fs';
import path from 'node:path';
import { type Diagnostic, diagnosticsOf, didYouMean, fail } from '../../diagnostics/index.js';
import { type Project, type ProjectFiles, type RenderSetting, YamlValue } from '../../project/index.js';
import { readOutput } from './outputs.js';
import { unheededUserConfig } from './unheeded.js';

const PROFILES_FILE = 'profiles.yml';
const USE_A_URL = 'give a URL, such as --target duckdb:///warehouse.duckdb';

export interface ProfileOptions {
  readonly root: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The absolute folder of profiles.yml. */
  readonly profilesDir?: string;
  /** The profile to use instead of the project's. */
  readonly profile?: string;
  /** For the settings that say where files are. Without it they are taken as written. */
  readonly render?: RenderSetting;
}

type Targets = Pick<Project, 'targets' | 'defaultTarget' | 'profile'>;

/** The outputs of the project's profile. What is wrong with it counts only once one of them is needed. */
export async function readProfile(
  written: YamlValue,
  files: ProjectFiles,
  options: ProfileOptions,
  warnings: Diagnostic[],
): Promise<Targets> {
  const { env = {}, render = async ({ value }) => value } = options;
  let name = options.profile ?? env.DBT_PROFILE ?? '';
  try {
    name ||= String((await render(written)) ?? '');
    if (!name) fail('this project names no profile', { span: written.span, hint: `set "profile", or ${USE_A_URL}` });
    const profiles = YamlValue.parse(files.read(findProfiles(options)), '1.1');
    const profile = profiles.get(name);
    if (name !== 'config') warnings.push(...unheededUserConfig(profiles.get('config')));
    if (!profile.exists) {
      const hint = didYouMean(name, Object.keys(profiles.mapping())) ?? `add it there, or ${USE_A_URL}`;
      fail(`there is no profile "${name}" in ${profiles.span.file.path}`, { span: written.span, hint });
    }
    const targets = new Map(profile.get('outputs').entries());
    if (targets.size === 0) fail(`the profile "${name}" has no outputs`, { span: profile.keySpan });
    const chosen = env.DBT_TARGET || (profile.get('target').exists ? undefined : 'default');
    const defaultTarget = chosen ? YamlValue.of(chosen, profile.keySpan) : profile.get('target');
    return { targets, defaultTarget, profile: { name, readOutput } };
  } catch (thrown) {
    return { targets: new Map(), profile: { name, readOutput, problem: diagnosticsOf(thrown)[0] } };
  }
}

function findProfiles({ root, profilesDir, env = {} }: ProfileOptions): string {
  const given = profilesDir ?? (env.DBT_PROFILES_DIR ? path.resolve(root, env.DBT_PROFILES_DIR) : undefined);
  const home = env.HOME ?? env.USERPROFILE;
  const folders = given ? [given] : [root, ...(home ? [path.join(home, '.dbt')] : [])];
  const found = folders.map((folder) => path.join(folder, PROFILES_FILE)).find((file) => fs.existsSync(file));
  const where = given ?? 'the project or in ~/.dbt';
  return found ?? fail(`there is no ${PROFILES_FILE} in ${where}`, { hint: `pass --profiles-dir, or ${USE_A_URL}` });
}
