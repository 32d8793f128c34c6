import { FilePattern, localPath, type Node } from '../../project/index.js';
import type { Content, LinkContext } from './content.js';
import { filesAndFunctions } from './read-files.js';

/** A file or folder that a node's hook or script writes. */
export interface WrittenFile {
  readonly writer: string;
  /** As the SQL has it. */
  readonly written: string;
  readonly absolutePath: string;
  readonly isFolder: boolean;
  /** Whether another node waits for it. */
  isRead: boolean;
}

type Contents = ReadonlyMap<string, { readonly content: Content }>;

export function writtenFiles(contents: Contents, { registry, environment }: LinkContext): WrittenFile[] {
  return [...contents].flatMap(([writer, { content }]) =>
    content.statements.flatMap((text) => {
      const { path: written, isFolder = false } = registry.readsOf(text).exported ?? {};
      const absolutePath = written && localPath(written, environment.project.root);
      return written && absolutePath ? { writer, written, absolutePath, isFolder, isRead: false } : [];
    }),
  );
}

export function coversFile(pattern: FilePattern, { absolutePath, isFolder }: WrittenFile): boolean {
  return isFolder ? pattern.reaches(absolutePath) : pattern.matches(absolutePath);
}

/**
 * Makes whatever reads a file depend on the nodes that write it. A writer that itself needs the reader cannot come
 * first, so that reader gets the file of the build before.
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
  for (const node of nodes) {
    const mentions = new Map(node.mentions);
    for (const text of contents.get(node.id)?.content.statements ?? []) {
      const { files: paths } = filesAndFunctions(registry.readsOf(text));
      const patterns = paths.flatMap((written) => FilePattern.of(written, environment.project.root) ?? []);
      for (const file of files) {
        if (!patterns.some((pattern) => coversFile(pattern, file)) || needs(file.writer, node.id)) continue;
        file.isRead = true;
        if (!mentions.has(file.writer)) mentions.set(file.writer, text.spanOf());
      }
    }
    if (mentions.size === node.mentions.size) continue;
    byId.set(node.id, { ...node, mentions, dependsOn: [...new Set([...node.dependsOn, ...mentions.keys()])] });
  }
  return nodes.map((node) => byId.get(node.id) ?? node);
}
