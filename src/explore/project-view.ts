import fs from 'node:fs';
import path from 'node:path';
import { type CompileEnvironment, compileProject } from '../compile/index.js';
import { type Diagnostic, MappedText } from '../diagnostics/index.js';
import { isSnippet, type Project, type SourceCache, type SqlResource } from '../project/index.js';
import type { Target } from '../targets/index.js';
import { namesNeeded, narrowed } from './narrow.js';
import type { ScopeProject } from './script.js';
import { withoutTemplates } from './table-name.js';

/** A project that is read but not compiled. */
export interface ReadProject {
  readonly environment: CompileEnvironment;
  readonly target: Target;
  readonly diagnostics: readonly Diagnostic[];
}

/** Rendered SQL by name. It is replaced, never changed. */
export type SavedSnippets = ReadonlyMap<string, string>;

/** File systems stamp files by a coarser clock than the process reads. */
const CLOCK_SLACK_MS = 20;

/** A project as its files are now, compiled no further than a statement needs. */
export class ProjectView {
  private sources: SourceCache = new Map();
  private readAt = 0;
  private read: ReadProject | undefined;
  private compiled: { readonly project: ScopeProject; readonly snippets: SavedSnippets } | undefined;

  constructor(
    private readonly reader: (sources: SourceCache) => Promise<ReadProject>,
    private readonly snippets: () => SavedSnippets,
  ) {}

  async current(): Promise<ReadProject> {
    if (this.read && !this.hasChanged(this.read.environment.project)) return this.read;
    const [sources, readAt] = [new Map(), Date.now() - CLOCK_SLACK_MS];
    this.read = await this.reader(sources);
    this.sources = sources;
    this.readAt = readAt;
    this.compiled = undefined;
    return this.read;
  }

  async whole(): Promise<ScopeProject> {
    return this.compileWhole(await this.current());
  }

  /** Enough of the project to give `sql` its meaning. */
  async forSql(sql: string, named: readonly string[] = []): Promise<ScopeProject> {
    const read = await this.current();
    const names = this.compiled || named.length > 0 ? undefined : namesNeeded(MappedText.from(sql), read.environment);
    const part = names && narrowed(this.withSnippets(read.environment.project), names);
    if (!part) return this.compileWhole(read);
    const manifest = await compileProject({ ...read.environment, project: part });
    const readsSnippet = names.some((name) => isSnippet(manifest.registry.named(name)));
    return readsSnippet ? this.compileWhole(read) : { manifest, target: read.target, diagnostics: [] };
  }

  private async compileWhole({ environment, target, diagnostics }: ReadProject): Promise<ScopeProject> {
    const snippets = this.snippets();
    if (this.compiled?.snippets === snippets) return this.compiled.project;
    const manifest = await compileProject({ ...environment, project: this.withSnippets(environment.project) });
    const project = { manifest, target, diagnostics: [...diagnostics, ...manifest.diagnostics] };
    this.compiled = { project, snippets };
    return project;
  }

  /** A saved snippet is an ephemeral model, which hides a model or seed of its name. */
  private withSnippets(project: Project): Project {
    const snippets = [...this.snippets()];
    if (snippets.length === 0) return project;
    const hidden = new Set(snippets.map(([name]) => name.toLowerCase()));
    const isVisible = ({ name }: { name: string }) => !hidden.has(name.toLowerCase());
    const models = snippets.map(
      ([name, sql]): SqlResource => ({
        name,
        package: project.name,
        path: name,
        folders: [project.name],
        config: [{ values: { materialized: 'ephemeral' }, templated: false, spanOf: () => undefined }],
        file: { path: `snippet ${name}`, text: withoutTemplates(sql) },
      }),
    );
    return {
      ...project,
      models: [...project.models.filter(isVisible), ...models],
      seeds: project.seeds.filter(isVisible),
      properties: project.properties.filter(isVisible),
    };
  }

  /** A new or removed file shows in its folder's time. The root's own is no sign: the database is written there. */
  private hasChanged({ root, seeds, outsideFolders }: Project): boolean {
    if (this.sources.size === 0) return false;
    const files = [...this.sources.keys(), ...seeds.map(({ absolutePath }) => absolutePath)];
    const folders = new Set(outsideFolders);
    for (const entry of fs.existsSync(root) ? fs.readdirSync(root, { withFileTypes: true }) : []) {
      if (entry.isDirectory() && !/^(\.|target$)/.test(entry.name)) folders.add(path.join(root, entry.name));
    }
    for (const file of files) {
      let folder = path.dirname(file);
      while (folder.startsWith(root + path.sep) && !folders.has(folder)) {
        folders.add(folder);
        folder = path.dirname(folder);
      }
    }
    const isNewer = (file: string) =>
      (fs.statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? Number.POSITIVE_INFINITY) >= this.readAt;
    return [...folders].some(isNewer) || files.some(isNewer);
  }
}
