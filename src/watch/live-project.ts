import path from 'node:path';
import type { RenderCache } from '../compile/index.js';
import type { Workspace } from '../engine/index.js';
import type { Node, SourceCache } from '../project/index.js';
import { editedNodes } from './affected.js';
import { Inputs } from './inputs.js';

const SETTINGS_FILES = new Set(['slsb.yml', 'dbt_project.yml', 'profiles.yml']);

export type Loader<Loaded> = (caches: { sources: SourceCache; renderings: RenderCache }) => Promise<Loaded>;

/** A project that is kept compiled while its files change. Only changed files are read and rendered again. */
export class LiveProject<Loaded extends Workspace> {
  readonly inputs: Inputs;
  private readonly sources: SourceCache = new Map();
  private renderings: RenderCache = new WeakMap();
  private valid: Loaded | undefined;
  /** Files changed since `valid` was compiled. */
  private readonly changed = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly load: Loader<Loaded>,
  ) {
    this.inputs = new Inputs(root, this.sources);
  }

  /** The last version that had no errors. */
  get current(): Loaded | undefined {
    return this.valid;
  }

  shown(file: string): string {
    return path.relative(this.root, file).replaceAll(path.sep, '/');
  }

  /** Compiles the project as it is now, errors and all. */
  async compile(files: Iterable<string>): Promise<{ project: Loaded; shared: boolean }> {
    for (const file of files) {
      this.sources.delete(file);
      this.changed.add(file);
    }
    const others = this.notLocal([...this.changed], this.valid);
    // A new SQL file is most likely a model, which only compiling can confirm.
    let shared = others.some((file) => !file.endsWith('.sql') || this.isMacro(file));
    let project = await this.loadWith(shared);
    if (!shared && this.notLocal(others, project).length > 0) {
      shared = true;
      project = await this.loadWith(shared);
    }
    await this.inputs.learn(project, []);
    const hasNewSettings = [...this.changed].some((file) => SETTINGS_FILES.has(path.basename(file)));
    // The open warehouse belongs to the earlier target, and so does a database in memory.
    const target = this.valid && !hasNewSettings ? this.valid.target : project.target;
    return { project: { ...project, target }, shared };
  }

  /** Takes a project without errors as the current one, and gives the nodes that the changes touch directly. */
  async accept(project: Loaded, shared: boolean): Promise<Node[]> {
    const files = [...this.changed];
    const paths = new Set(files.map((file) => this.shown(file)));
    const edited = await editedNodes(this.valid, project, { paths, shared });
    await this.inputs.learn(project, project.graph.descendants(edited));
    const readers = files.flatMap((file) => this.inputs.readersOf(file)).flatMap((id) => project.graph.get(id) ?? []);
    this.valid = project;
    this.changed.clear();
    return [...edited, ...readers];
  }

  private loadWith(shared: boolean): Promise<Loaded> {
    if (shared) this.renderings = new WeakMap();
    return this.load({ sources: this.sources, renderings: this.renderings });
  }

  private isMacro(file: string): boolean {
    const shown = this.shown(file);
    return this.valid?.manifest.environment.project.macroFiles.some((macros) => macros.path === shown) ?? false;
  }

  /** The files that are not known to shape only the nodes that they define or that read them. */
  private notLocal(files: readonly string[], workspace: Workspace | undefined): string[] {
    if (!workspace || files.length === 0) return [...files];
    const { models, snapshots, singularTests, metricFiles, seeds } = workspace.manifest.environment.project;
    const local = new Set([models, snapshots, singularTests, metricFiles, seeds].flat().map((one) => one.path));
    return files.filter((file) => !local.has(this.shown(file)) && this.inputs.readersOf(file).length === 0);
  }
}
