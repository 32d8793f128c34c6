import * as v from 'valibot';
import { fail, SlsbError, type Span } from '../../diagnostics/index.js';
import { mappingOf, type RenderSetting, validate, YamlValue } from '../../project/index.js';

const text = v.pipe(v.union([v.string(), v.number()]), v.transform(String));
const name = v.nullish(v.string());
const flag = v.nullish(v.boolean());
const ENTRIES = {
  package: {
    package: v.pipe(
      v.string(),
      v.regex(/^\w[\w.-]*\/\w[\w.-]*$/, 'must be an owner and a name, such as dbt-labs/dbt_utils'),
    ),
    version: v.union([text, v.array(text)]),
    install_prerelease: flag,
    'install-prerelease': flag,
    name,
  },
  git: { git: v.string(), revision: v.nullish(text), subdirectory: name, 'warn-unpinned': flag, name },
  local: { local: v.string(), name },
  tarball: { tarball: v.string(), name },
};

interface Asked {
  readonly span: Span;
  /** The entry before and after its templates were rendered. */
  readonly written: Readonly<Record<string, unknown>>;
  readonly rendered: Readonly<Record<string, unknown>>;
  /** A hub name, a URL or a path. */
  readonly address: string;
}

/** One entry of a packages.yml. */
export type Requirement = Asked &
  (
    | { readonly kind: 'package'; readonly versions: readonly string[]; readonly prerelease: boolean }
    | { readonly kind: 'git'; readonly revision: string; readonly subdirectory: string }
    | { readonly kind: 'local' }
    | { readonly kind: 'tarball' }
  );

export async function readRequirement(entry: YamlValue, render: RenderSetting): Promise<Requirement> {
  const { span } = entry;
  const kind = (['package', 'git', 'local', 'tarball'] as const).find((key) => entry.get(key).exists);
  if (!kind) {
    const hint = entry.get('private').exists ? 'write a private package as git: with its URL' : undefined;
    fail('a package needs one of the keys package, git, local and tarball', { span, hint });
  }
  const yaml = YamlValue.of(await render(entry), span);
  const problems = validate(mappingOf(ENTRIES[kind]), yaml);
  if (problems.length > 0) throw new SlsbError(problems);
  const asked = { span, written: entry.mapping(), rendered: yaml.mapping(), address: String(yaml.get(kind).value) };
  if (kind === 'git') {
    const [revision = 'HEAD', subdirectory = ''] = ['revision', 'subdirectory'].map((key) => yaml.get(key).string());
    return { ...asked, kind, revision, subdirectory };
  }
  if (kind !== 'package') return { ...asked, kind };
  const versions = yaml
    .get('version')
    .items()
    .map(({ value }) => String(value));
  const prerelease = ['install_prerelease', 'install-prerelease'].some((key) => yaml.get(key).value === true);
  return { ...asked, kind, versions, prerelease };
}
