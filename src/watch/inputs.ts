import os from 'node:os';
import path from 'node:path';
import picomatch from 'picomatch';
import { branchesOf } from '../compile/index.js';
import type { Workspace } from '../engine/index.js';
import { SEED_EXTENSIONS } from '../ingest/seeds/index.js';
import { hasRelation, IGNORED_NAME, isWithin, type Node, type SourceCache } from '../project/index.js';

const TEXT_EXTENSIONS = ['.sql', '.py', '.yml', '.yaml', '.md', '.jinja', '.j2'];

/**
 * `certain`: the project reads it. `possible`: only loading the project again can tell, as for a new file.
 * Only a certain change is worth cancelling a build for.
 */
export type Relevance = 'certain' | 'possible' | 'none';

interface DataFiles {
  /** The deepest path that holds all that match. */
  readonly base: string;
  matches(file: string): boolean;
  readonly readers: Set<string>;
}

/** Which files a project reads, and for data files, which nodes read them. All paths are absolute. */
export class Inputs {
  private readonly byPattern = new Map<string, DataFiles>();
  private readonly seeds = new Map<string, string>();
  private outsideFolders: readonly string[] = [];

  constructor(
    private readonly root: string,
    private readonly sources: SourceCache,
  ) {}

  /** Notes what these nodes read now. Nothing is forgotten: one reader too many only costs a look at its hashes. */
  async learn({ manifest }: Workspace, nodes: Iterable<Node>): Promise<void> {
    this.outsideFolders = manifest.environment.project.outsideFolders;
    for (const node of nodes) {
      if (node.kind !== 'test' && !hasRelation(node)) continue;
      if (node.kind !== 'test' && node.seed) this.seeds.set(node.seed.absolutePath, node.id);
      for (const mode of branchesOf(node)) {
        // Whatever is wrong with the node is for its build to report.
        const code = await manifest.nodeCode.of(node, mode).catch(() => undefined);
        for (const pattern of code?.reads.files ?? []) this.dataFiles(pattern)?.readers.add(node.id);
      }
    }
  }

  /** What must be watched beside the project's own folder. */
  paths(): string[] {
    const elsewhere = [...this.sources.keys()].filter((file) => !isWithin(this.root, file));
    return [...this.outsideFolders, ...elsewhere, ...[...this.byPattern.values()].map(({ base }) => base)];
  }

  readersOf(file: string): string[] {
    const readers = [...this.byPattern.values()].flatMap(({ matches, readers }) => (matches(file) ? [...readers] : []));
    return [...readers, this.seeds.get(file) ?? []].flat();
  }

  relevance(file: string): Relevance {
    if (this.sources.has(file)) return 'certain';
    if (this.readersOf(file).length > 0) return this.isOutput(file) ? 'none' : 'certain';
    if (IGNORED_NAME.test(path.basename(file))) return 'none';
    const extension = path.extname(file).toLowerCase();
    if (TEXT_EXTENSIONS.includes(extension)) return 'possible';
    return SEED_EXTENSIONS.includes(extension) && !this.isOutput(file) ? 'possible' : 'none';
  }

  /** Whether a hook or script writes this file with COPY … TO. That may stand in YAML or in a template's string. */
  private isOutput(file: string): boolean {
    // DuckDB writes it as tmp_<name> first.
    const name = path.basename(file).replace(/^tmp_/, '').replace(/[^\w]/g, '\\$&');
    const destination = new RegExp(`\\bto\\s+\\\\?'+(?:[^'\\n]*/)?(?:tmp_)?${name}\\\\?'`, 'i');
    return [...this.sources.values()].some(({ text }) => destination.test(text));
  }

  private dataFiles(written: string): DataFiles | undefined {
    if (written.includes('://')) return undefined;
    let found = this.byPattern.get(written);
    if (!found) {
      const segments = written.replace(/^~(?=\/)/, os.homedir()).split('/');
      const firstWild = segments.findIndex((segment) => /[*?[]/.test(segment));
      const fixed = firstWild === -1 ? segments : segments.slice(0, firstWild);
      const base = path.resolve(this.root, fixed.join('/'));
      const rest = segments.slice(fixed.length).join('/');
      const isMatch = rest ? picomatch(rest, { dot: true, nobrace: true, noextglob: true }) : undefined;
      const matches = (file: string) =>
        isMatch ? isWithin(base, file) && isMatch(path.relative(base, file).replaceAll(path.sep, '/')) : file === base;
      found = { base, matches, readers: new Set() };
      this.byPattern.set(written, found);
    }
    return found;
  }
}
