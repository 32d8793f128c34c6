import type { CompileEnvironment } from '../compile/index.js';
import type { MappedText } from '../diagnostics/index.js';
import type { Project, SqlResource } from '../project/index.js';
import { parseScript, readQuery } from '../sql/index.js';

const TEMPLATE = /\{[{%#]/;
/** Without one of these words, a file's only node is named after the file. */
const MAY_NAME_NODES = /\b(create|save|chain|metric|include)\b/i;

/** The lower-case names of the tables in plain SQL. Nothing if templates, metrics or the like need the whole project. */
export function namesNeeded(
  source: MappedText,
  { project, naming: { quoting }, sourceFunctions }: CompileEnvironment,
): string[] | undefined {
  if (TEMPLATE.test(source.text)) return undefined;
  const { statements, diagnostics } = parseScript(source, { extensions: project.rules.extensions, quoting });
  if (diagnostics.length > 0) return undefined;
  const names: string[] = [];
  for (const statement of statements) {
    if (statement.kind === 'metric' || 'chain' in statement || statement.directives.with.length > 0) return undefined;
    const { relations, tableFunctions } = readQuery(statement.text, quoting);
    if (tableFunctions.some(({ name }) => sourceFunctions.has(name))) return undefined;
    for (const { parts } of [...relations, ...(statement.kind === 'other' ? statement.writes : [])])
      names.push(parts.at(-1)?.text.toLowerCase() ?? '');
  }
  return names;
}

/** The project without the files that cannot define any of these names. */
export function narrowed(project: Project, names: readonly string[]): Project {
  const wanted = new Set(names);
  const isNamed = ({ name }: { name: string }) =>
    wanted.has(name.toLowerCase()) || wanted.has(name.toLowerCase().replace(/_v\w+$/, ''));
  const macrosMayName =
    project.rules.extensions && project.macroFiles.some(({ file }) => MAY_NAME_NODES.test(file.text));
  const mayDefine = (resource: SqlResource) => {
    const { text } = resource.file;
    return (
      isNamed(resource) || (wanted.size > 0 && (MAY_NAME_NODES.test(text) || (macrosMayName && TEMPLATE.test(text))))
    );
  };
  const models = project.models.filter(mayDefine);
  const kept = new Set(models.map(({ name }) => name.toLowerCase()));
  return {
    ...project,
    models,
    snapshots: wanted.size > 0 ? project.snapshots : [],
    seeds: project.seeds.filter(isNamed),
    properties: project.properties.filter((entry) => isNamed(entry) || kept.has(entry.name.toLowerCase())),
    singularTests: [],
    metricFiles: [],
    sources: [],
    unitTests: [],
  };
}
