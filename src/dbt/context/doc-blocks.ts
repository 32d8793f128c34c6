import { didYouMean, fail, MappedText } from '../../diagnostics/index.js';
import type { Project } from '../../project/index.js';
import type { Scope } from '../../render/index.js';
import {
  expectString,
  hostFunction,
  listDefinitions,
  parseTemplate,
  renderTemplate,
  type Value,
} from '../../render/template/index.js';

interface DocBlock {
  readonly package: string;
  readonly body: MappedText;
}

const blocksByProject = new WeakMap<Project, Map<string, DocBlock[]>>();

/** `doc('name')` and `doc('package', 'name')`: the text of a `{% docs %}` block. */
export function doc({ environment: { project }, subject }: Scope): Value {
  return hostFunction('doc', ['name', 'block?'], async ([first, second]) => {
    const name = expectString(second ?? first, 'the name in doc()');
    const blocks = blocksOf(project);
    const inPackage = (wanted: Value) => blocks.get(name)?.find((block) => block.package === wanted);
    const found =
      second === undefined
        ? (inPackage(subject.package) ?? inPackage(project.name) ?? blocks.get(name)?.[0])
        : inPackage(first);
    if (!found) fail(`there is no docs block "${name}"`, { hint: didYouMean(name, blocks.keys()) });
    return (await renderTemplate(parseTemplate(found.body), { undefined: 'empty' })).text.trim();
  });
}

function blocksOf(project: Project): Map<string, DocBlock[]> {
  const known = blocksByProject.get(project);
  if (known) return known;
  const blocks = new Map<string, DocBlock[]>();
  for (const resource of project.docFiles.filter(({ file }) => file.text.includes('enddocs'))) {
    for (const { kind, name, body } of listDefinitions(MappedText.fromFile(resource.file))) {
      if (kind === 'docs') blocks.set(name, [...(blocks.get(name) ?? []), { package: resource.package, body }]);
    }
  }
  blocksByProject.set(project, blocks);
  return blocks;
}
