import { createHash } from 'node:crypto';
import type { SourceFile } from '../../diagnostics/index.js';
import { fromJs, repr } from '../../render/template/index.js';
import type { CompileEnvironment } from '../environment.js';

const known = new WeakMap<CompileEnvironment, string>();

/**
 * Stands for what a hook may use once the warehouse can be asked, which its first rendering does not show: every macro
 * and variable and, if a macro reads `graph`, every file that describes a node.
 */
export function unseenInputs(environment: CompileEnvironment): string {
  let digest = known.get(environment);
  if (digest === undefined) {
    const { project, vars, macros, progress } = environment;
    const files = new Set<SourceFile>();
    const readsGraph = project.macroFiles.some(({ file }) => /\bgraph[.[]/.test(file.text));
    const nodes = readsGraph ? [...progress.nodes.values()] : [];
    for (const { span } of readsGraph ? [...nodes, ...project.properties] : []) if (span) files.add(span.file);
    for (const { entry } of readsGraph ? project.graphEntries : []) files.add(entry.span.file);
    const settings = [vars, project.vars, [...project.packages.values()].map((one) => one.vars)];
    const hash = createHash('sha1')
      .update(macros.signature)
      .update(repr(fromJs(settings)));
    for (const { id, config } of nodes) hash.update(id + repr(fromJs(config.values)));
    for (const { text } of files) hash.update(text);
    digest = hash.digest('hex');
    known.set(environment, digest);
  }
  return digest;
}
