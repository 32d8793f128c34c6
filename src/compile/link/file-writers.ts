import { gathering, type Span } from '../../diagnostics/index.js';
import { FilePattern, localPath, type Node } from '../../project/index.js';
import { ExternalFile } from '../declare/external-file.js';
import type { Content, LinkContext } from './content.js';
import { filesAndFunctions } from './read-files.js';

/** A file or folder that an external model, or a node's hook or script, writes. */
export interface WrittenFile {
  readonly writer: string;
  /** As the SQL has it. */
  readonly written: string;
  readonly absolutePath: string;
  readonly isFolder: boolean;
}

type Contents = ReadonlyMap<string, { readonly content: Content }>;

export function writtenFiles(contents: Contents, { registry, environment }: LinkContext): WrittenFile[] {
  return [...contents].flatMap(([writer, { content }]) => {
    const node = registry.get(writer);
    const own = node?.materialization.writesFile ? gathering([], () => new ExternalFile(node, environment)) : undefined;
    const exported = content.statements.map((text) => registry.readsOf(text).exported);
    return [own?.isKnown ? { path: own.location, isFolder: own.isFolder } : undefined, ...exported].flatMap((file) => {
      const { path: written, isFolder = false } = file ?? {};
      const absolutePath = written && localPath(written, environment.project.root);
      return written && absolutePath ? { writer, written, absolutePath, isFolder } : [];
    });
  });
}

export function coversFile(pattern: FilePattern, { absolutePath, isFolder }: WrittenFile): boolean {
  return isFolder ? pattern.reaches(absolutePath) : pattern.matches(absolutePath);
}

/**
 * Makes whatever reads a file depend on the nodes that write it. A reader that the writer needs, or that stands before
 * it in the same script, comes first instead, and gets the file of the build before.
 */
export function afterFileWriters(
  nodes: readonly Node[],
  files: readonly WrittenFile[],
  contents: Contents,
  { registry, environment }: LinkContext,
): readonly Node[] {
  if (files.length === 0) return nodes;
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const needs = (id: string, other: string) => {
    const reached = new Set([id]);
    for (const next of reached) for (const parent of byId.get(next)?.dependsOn ?? []) reached.add(parent);
    return reached.has(other);
  };
  const order = (first: string, id: string, span: Span | undefined) => {
    const node = byId.get(id);
    if (!node || needs(first, id)) return;
    const mentions = new Map([[first, span], ...node.mentions]);
    byId.set(id, { ...node, mentions, dependsOn: [...new Set([...node.dependsOn, first])] });
  };
  const standsBefore = (id: string, other: string) => {
    const [one, two] = [id, other].map((each) => registry.get(each));
    if (!one?.renderable || one.renderable !== two?.renderable) return false;
    return registry.declarations.indexOf(one) < registry.declarations.indexOf(two);
  };
  for (const { id } of nodes) {
    for (const text of contents.get(id)?.content.statements ?? []) {
      const { files: paths } = filesAndFunctions(registry.readsOf(text));
      const patterns = paths.flatMap((written) => FilePattern.of(written, environment.project.root) ?? []);
      for (const file of files.filter((one) => patterns.some((pattern) => coversFile(pattern, one)))) {
        if (standsBefore(id, file.writer)) order(id, file.writer, text.spanOf());
        else order(file.writer, id, text.spanOf());
      }
    }
  }
  return nodes.map((node) => byId.get(node.id) ?? node);
}
