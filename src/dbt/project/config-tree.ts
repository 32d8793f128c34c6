import { type Diagnostic, warning } from '../../diagnostics/index.js';
import { type ConfigLayer, type ConfigSection, isMapping, type Project, type YamlValue } from '../../project/index.js';

/** One level of a section such as `models:`: its own config, and the folders and names below it. */
interface ConfigTree {
  readonly layer: ConfigLayer | undefined;
  readonly children: ReadonlyMap<string, ConfigTree>;
}

export interface ConfigTrees {
  readonly sections: Readonly<Record<ConfigSection, ConfigTree>>;
  readonly quoting: ConfigLayer | undefined;
}

const MAPPING_CONFIGS = ['column_types', 'persist_docs', 'grants', 'contract', 'quoting', 'pre-hook', 'post-hook'];
const BUILT_SECTIONS: readonly ConfigSection[] = ['models', 'seeds', 'snapshots'];

export function readConfigTrees(yaml: YamlValue, warnings: Diagnostic[]): ConfigTrees {
  const tree = (key: string) => readTree(yaml.get(key), warnings);
  const quoting = yaml.get('quoting');
  return {
    sections: {
      models: tree('models'),
      seeds: tree('seeds'),
      snapshots: tree('snapshots'),
      sources: tree('sources'),
      data_tests: tree(yaml.get('data_tests').exists ? 'data_tests' : 'tests'),
      unit_tests: tree('unit_tests'),
    },
    quoting: quoting.exists
      ? { values: { quoting: quoting.value }, templated: true, spanOf: () => quoting.span }
      : undefined,
  };
}

/** A package's own settings are the weakest config of its nodes, and the project's the strongest. */
export function configLookup(
  projectName: string,
  own: ConfigTrees | undefined,
  packages: ReadonlyMap<string, ConfigTrees | undefined>,
): Project['configFor'] {
  return (section, path) => {
    const [packageName = projectName] = path;
    const quoting = own?.quoting && BUILT_SECTIONS.includes(section) ? [own.quoting] : [];
    const fromProject = layersAlong(own?.sections[section], path);
    if (packageName === projectName) return [...quoting, ...fromProject];
    return [
      ...quoting,
      ...layersAlong(packages.get(packageName)?.sections[section], path),
      ...fromProject.map((layer) => ({ ...layer, overriding: true })),
    ];
  };
}

function layersAlong(root: ConfigTree | undefined, path: readonly string[]): ConfigLayer[] {
  const layers: ConfigLayer[] = [];
  for (let tree = root, depth = 0; tree; tree = tree.children.get(path[depth++] ?? '\0')) {
    if (tree.layer) layers.push(tree.layer);
  }
  return layers;
}

/** A key is config if it starts with `+` or its value is no mapping. */
function readTree(level: YamlValue, warnings: Diagnostic[]): ConfigTree {
  const settings = new Map<string, YamlValue>();
  const children = new Map<string, ConfigTree>();
  for (const [key, value] of level.entries()) {
    if (key.startsWith('+')) settings.set(key.slice(1).trim(), value);
    else if (!isMapping(value.value)) settings.set(key, value);
    else {
      children.set(key, readTree(value, warnings));
      if (!MAPPING_CONFIGS.includes(key)) continue;
      const hint = `write +${key} to make it config`;
      warnings.push(warning(`"${key}" is taken for a folder's name, as in dbt`, { span: value.keySpan, hint }));
    }
  }
  const values = Object.fromEntries([...settings].map(([key, { value }]) => [key, value]));
  const spanOf = (key: string) => settings.get(key)?.span;
  return { layer: settings.size > 0 ? { values, templated: true, early: true, spanOf } : undefined, children };
}
