import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf } from '../../diagnostics/index.js';
import type { Environment } from '../../render/index.js';

/** The project's `target/`. Whatever is written here has its secrets hidden. */
export class TargetFolder {
  private readonly made = new Set<string>();

  constructor(private readonly environment: Environment) {}

  pathOf(name: string): string {
    return path.join(this.environment.project.root, 'target', name);
  }

  /** Gives the file's absolute path. */
  write(name: string, text: string): string {
    const file = this.pathOf(name);
    const folder = path.dirname(file);
    try {
      if (!this.made.has(folder)) fs.mkdirSync(folder, { recursive: true });
      this.made.add(folder);
      fs.writeFileSync(file, this.environment.secrets.hide(text));
    } catch (thrown) {
      fail(`cannot write target/${name}: ${messageOf(thrown).split(',')[0]}`, {}, 'failed');
    }
    return file;
  }

  remove(name: string): void {
    fs.rmSync(this.pathOf(name), { recursive: true, force: true });
    this.made.clear();
  }
}
