import fs from 'node:fs';
import path from 'node:path';
import { type Diagnostic, error, gathering } from '../../diagnostics/index.js';
import {
  type ConfigSection,
  isWithin,
  mergeContents,
  type OwnSettings,
  type Project,
  type ProjectFiles,
  type Resource,
  type Rules,
  readContents,
  readSettings,
  SETTINGS_FILE,
  slsbLayout,
  YamlValue,
} from '../../project/index.js';

import { configLookup } from './config-tree.js';
import { listedPackages } from './package-list.js';
import { type ProfileOptions, readProfile } from './profiles.js';
import { DBT_PROJECT_FILE, isProjectRoot, PACKAGES_FOLDER } from './root.js';
import { type PackageSettings, readDbtSettings } from './settings.js';
import { overrideSources } from './source-overrides.js';
import { unheededProperties } from './unheeded.js';
import { expandVersions } from './versions.js';

type LoadOptions = ProfileOptions & { readonly seedExtensions: readonly string[] };

/** Puts together a dbt project, or a slsb project that has packages. */
export async function assemble(
  files: ProjectFiles,
  { settings: base, extensions, layout: usualLayout }: OwnSettings,
  options: LoadOptions,
  diagnostics: Diagnostic[],
): Promise<Project> {
  const isDbt = fs.existsSync(path.join(base.root, DBT_PROJECT_FILE));
  const dbt = isDbt ? await readDbtSettings(files, base.root, options.render, diagnostics) : undefined;
  const usualRules = (dbt?.layout ?? usualLayout).rules;
  const rules: Rules = {
    ...usualRules,
    extensions: extensions ?? usualRules.extensions,
    // The extensions let a plain name mean a node.
    schemaInPath: extensions ? 'first' : usualRules.schemaInPath,
  };
  const name = dbt?.name ?? base.name;
  const folder = path.resolve(base.root, dbt?.packagesFolder ?? PACKAGES_FOLDER);
  const packages = await installedPackages(folder, name, files, options, diagnostics);

  const hooks = (key: 'onRunStart' | 'onRunEnd') => [
    ...[...packages, ...(dbt ? [dbt] : [])].flatMap((one) => one[key]),
    ...base[key].map((hook) => ({ ...hook, package: name })),
  ];
  const settings = {
    ...base,
    ...(dbt && base.targets.size === 0 && (await readProfile(dbt.profile, files, options, diagnostics))),
    ...(base.defaultTarget && { defaultTarget: base.defaultTarget }),
    name,
    rules,
    buildDefaults: dbt?.buildDefaults,
    vars: { ...dbt?.vars, ...base.vars },
    dispatch: new Map([...(dbt?.dispatch ?? []), ...base.dispatch]),
    onRunStart: hooks('onRunStart'),
    onRunEnd: hooks('onRunEnd'),
  };

  const metrics = rules.extensions ? usualLayout.folders.metrics : [];
  const layout = dbt ? { ...dbt.layout, folders: { ...dbt.layout.folders, metrics } } : usualLayout;
  const layouts = [layout, ...packages.map((installed) => installed.layout)];
  const contents = mergeContents(
    layouts.map((one) => expandVersions(readContents(files, one, diagnostics), diagnostics)),
  );
  const configFor = configLookup(name, dbt?.trees, new Map(packages.map((one) => [one.name, one.trees])));
  const configured = <R extends Resource>(section: ConfigSection, resources: readonly R[]) =>
    resources.map((resource) => ({ ...resource, config: configFor(section, configPath(resource)) }));
  const selectors = path.join(base.root, 'selectors.yml');
  const linked = packages
    .map(({ root }) => fs.realpathSync(root))
    .filter((root) => !isWithin(fs.realpathSync(base.root), root));
  diagnostics.push(...unheededProperties(contents.properties.filter((entry) => isDbt && entry.package === name)));
  return {
    ...settings,
    ...contents,
    outsideFolders: [...base.outsideFolders, ...linked],
    packages: new Map(
      packages.map((one) => [
        one.name,
        { name: one.name, path: files.displayPath(one.root), vars: one.vars, rules: one.layout.rules },
      ]),
    ),
    configFor,
    selectors: fs.existsSync(selectors) ? YamlValue.parse(files.read(selectors), '1.1').get('selectors').items() : [],
    models: configured('models', contents.models),
    seeds: configured('seeds', contents.seeds),
    snapshots: configured('snapshots', contents.snapshots),
    singularTests: configured('data_tests', contents.singularTests),
    sources: overrideSources(contents, diagnostics),
  };
}

function configPath({ folders, name, version }: Resource): string[] {
  return version ? [...folders, version.model, `v${version.version}`] : [...folders, name];
}

/** In the order of their names. */
async function installedPackages(
  folder: string,
  projectName: string,
  files: ProjectFiles,
  options: LoadOptions,
  diagnostics: Diagnostic[],
): Promise<PackageSettings[]> {
  const isFolder = fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory();
  const entries = isFolder ? fs.readdirSync(folder).filter((entry) => !entry.startsWith('.')) : [];
  const roots = entries.map((entry) => path.join(folder, entry)).filter(isProjectRoot);
  const listed = listedPackages(files, files.root);
  if (listed.length > roots.length) {
    const counts = `${listed.length} listed, ${roots.length} in ${files.displayPath(folder)}`;
    diagnostics.push(error(`packages are not installed: ${counts}`, { span: listed[0]?.span, hint: 'run slsb deps' }));
  }
  const packages = new Map<string, PackageSettings>();
  for (const root of roots) {
    await gathering(diagnostics, async () => {
      const settings = await readPackage(root, files, options);
      if (settings.name === projectName || packages.has(settings.name)) {
        const location = { path: files.displayPath(root) };
        const hint = 'delete one of them, then run slsb deps';
        diagnostics.push(error(`two projects or packages are named "${settings.name}"`, { location, hint }));
      } else packages.set(settings.name, settings);
    });
  }
  return [...packages.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The settings of a dbt or slsb package. Its warnings are its author's business. */
export async function readPackage(
  root: string,
  files: ProjectFiles,
  { render, seedExtensions }: Pick<LoadOptions, 'render' | 'seedExtensions'>,
): Promise<PackageSettings> {
  if (fs.existsSync(path.join(root, DBT_PROJECT_FILE))) return readDbtSettings(files, root, render, []);
  const settings = readSettings(files.read(path.join(root, SETTINGS_FILE)), path.basename(root));
  return {
    ...settings,
    root,
    layout: slsbLayout(root, settings.name, seedExtensions),
    packagesFolder: PACKAGES_FOLDER,
  };
}
