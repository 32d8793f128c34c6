import fs from 'node:fs';
import path from 'node:path';
import { error, MappedText, type Text } from '../../../diagnostics/index.js';
import { FilePattern } from '../../../project/index.js';
import { type Cell, quoteString, readQuery, STANDARD_QUOTING } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { DuckDBSettings } from '../settings.js';
import { type Ask, type Move, mayNameFile, Relocation } from './relocation.js';

/** A path that a pattern matches literally. */
export function escapedPath(file: string): string {
  return file.replace(/[*?[]/g, '[$&]');
}

/**
 * Makes relative paths start at the project, wherever the process runs. `file_search_path` finds files to read, but only
 * after the working directory, and not in a folder with a comma in its name. Those paths, and paths to write, become
 * absolute. The rest stay as written, so views survive a move.
 */
export class ProjectPaths {
  private viewsAreMisled = false;
  private readonly folder: string;
  /** Not in the project's own folder, since DuckDB then gives the `filename` of a pattern's files in full. */
  private readonly searches: boolean;

  constructor(private readonly settings: DuckDBSettings) {
    this.folder = fs.existsSync(settings.root) ? fs.realpathSync(settings.root) : settings.root;
    this.searches = this.isElsewhere;
  }

  /** For each new connection. */
  get setup(): string[] {
    return this.searches ? [`SET file_search_path = ${quoteString(this.settings.root)}`] : [];
  }

  /** Finds out whether a view names a file that the working directory has too. */
  async checkViews(ask: Ask): Promise<void> {
    this.viewsAreMisled = this.isElsewhere && (await this.relocation(ask).affectsViews());
  }

  concern(statement: Text): boolean {
    return this.viewsAreMisled || (mayNameFile(statement) && this.isElsewhere);
  }

  place(statement: Text, parameters: readonly Cell[], ask: Ask): Promise<Text> {
    const [relocation, text] = [this.relocation(ask), MappedText.from(statement)];
    return this.viewsAreMisled ? relocation.throughViews(text, parameters) : relocation.ofPaths(text, parameters);
  }

  private get isElsewhere(): boolean {
    return process.cwd() !== this.folder;
  }

  private relocation(ask: Ask): Relocation {
    return new Relocation(ask, this.settings.schema, this.move);
  }

  private readonly move: Move = async (file, use, span) => {
    const { root } = this.settings;
    if (use === 'unknown') {
      const names = [file, ...readQuery(file, STANDARD_QUOTING).files.map((read) => read.path)];
      const found = names.find((name) => isRelative(name) && /\w[./]/.test(name) && fs.existsSync(name));
      if (found === undefined) return undefined;
      const hint = "write an absolute path, or run slsb in the project's folder";
      throw new DatabaseError(
        error(`${found} would be found in the current folder, not in the project`, { span, hint }),
      );
    }
    if (!isRelative(file)) return undefined;
    if (use !== 'read') return path.join(root, file);
    const isFound = this.searches && !root.includes(',') && !(await isInWorkingDirectory(file));
    return isFound ? undefined : path.join(escapedPath(root), file);
  };
}

function isRelative(file: string): boolean {
  return file !== '' && !path.isAbsolute(file) && !/^(?:\w*:|~)/.test(file);
}

async function isInWorkingDirectory(file: string): Promise<boolean> {
  const list = await FilePattern.of(file, process.cwd())?.lister();
  return [file, ...(list?.() ?? [])].some((found) => fs.existsSync(found));
}
