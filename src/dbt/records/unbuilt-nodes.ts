import fs from 'node:fs';
import path from 'node:path';
import { gathering, MappedText } from '../../diagnostics/index.js';
import { mergeLayers, type Project, ProjectFiles } from '../../project/index.js';
import { type Environment, Scope } from '../../render/index.js';
import { isDbtPackage } from '../rules.js';
import { type CodeRecord, codeRecord, settingsLayers } from './base.js';
import { configRecord } from './config.js';
import { dependencies, referentOf } from './dependencies.js';
import { checksumOf, type IdentityRecord, identityRecord, itemsOf } from './identity.js';
import { projectFile } from './project-file.js';

/** A run hook or an analysis: a node to dbt, though it builds nothing. */
interface Unbuilt {
  readonly identity: IdentityRecord;
  readonly template: MappedText;
  /** The text of its file. */
  readonly text: string;
  /** For a hook: `on-run-start` or `on-run-end`, and its place among its package's. */
  readonly hook?: { readonly side: string; readonly index: number };
}

export interface UnbuiltRecord extends CodeRecord {
  readonly index?: number;
}

const known = new WeakMap<Project, readonly Unbuilt[]>();

/** Renders each without a warehouse, for the macros and nodes that it names. What fails names none from there on. */
export async function renderUnbuilt({ environment, resolver }: Scope): Promise<void> {
  const silent = { ...environment, log() {} };
  for (const { identity, template } of unbuiltOf(environment.project)) {
    const { name, package_name: packageName, original_file_path: file } = identity;
    const subject = { name, package: packageName, path: file, kind: 'operation', layers: [] };
    const scope = new Scope(silent, resolver, subject);
    scope.provisional = true;
    await gathering([], () => scope.render(template));
    environment.progress.unbuiltFindings.set(identity.unique_id, scope.findings);
  }
}

export function unbuiltRecords(environment: Environment): UnbuiltRecord[] {
  return unbuiltOf(environment.project).flatMap(({ identity, template, text, hook }) => {
    const findings = environment.progress.unbuiltFindings.get(identity.unique_id);
    const trace = findings && { findings: [findings], idOf: referentOf(environment) };
    const layers = settingsLayers('models', identity.fqn, environment);
    const config = configRecord('operation', { values: mergeLayers([...layers, ...(findings?.layers ?? [])]) });
    const parts = { identity, checksum: checksumOf(text.trim()), config, layers, code: template.text.trim(), trace };
    const record = codeRecord(parts, dependencies(trace, environment), environment);
    if (hook) return { ...record, tags: [hook.side, ...record.tags], index: hook.index };
    return config.enabled ? record : [];
  });
}

function unbuiltOf(project: Project): readonly Unbuilt[] {
  const names = [project.name, ...project.packages.keys()].filter((name) => isDbtPackage(project, name));
  const all = known.get(project) ?? names.flatMap((name) => [...analysesOf(project, name), ...hooksOf(project, name)]);
  known.set(project, all);
  return all;
}

function hooksOf(project: Project, packageName: string): Unbuilt[] {
  const sides = { 'on-run-start': project.onRunStart, 'on-run-end': project.onRunEnd };
  return Object.entries(sides).flatMap(([side, hooks]) =>
    hooks
      .filter((hook) => hook.package === packageName)
      .map(({ template }, index) => {
        const name = `${packageName}-${side}-${index}`;
        const place = { name, kind: 'operation', package: packageName, folders: [packageName, 'hooks'] };
        const identity = identityRecord({ ...place, path: `${name}.sql` }, project);
        const { text } = projectFile(project, packageName);
        return {
          identity: { ...identity, original_file_path: './dbt_project.yml' },
          template,
          text,
          hook: { side, index },
        };
      }),
  );
}

function analysesOf(project: Project, packageName: string): Unbuilt[] {
  const { root, values } = projectFile(project, packageName);
  const files = new ProjectFiles(project.root);
  const folders = itemsOf(values['analysis-paths'] ?? 'analyses').map((one) => path.resolve(root, String(one)));
  return folders
    .filter((folder) => fs.existsSync(folder))
    .flatMap((folder) =>
      files.list(folder, ['.sql']).flatMap((found) => {
        const file = gathering([], () => files.read(found));
        if (!file) return [];
        const below = path.relative(folder, found).split(path.sep).slice(0, -1);
        const place = { name: path.parse(found).name, kind: 'analysis', package: packageName, path: file.path };
        const identity = identityRecord({ ...place, folders: [packageName, 'analysis', ...below] }, project);
        return { identity, template: MappedText.fromFile(file), text: file.text };
      }),
    );
}
