import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import type { Origin } from '../build/index.js';
import type { SourceCache } from '../project/index.js';
import type { Environment, Inputs } from '../render/index.js';

/** A hash of slsb's own code and templates, which the bundler puts in. */
declare const PROGRAM_DIGEST: string | undefined;

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null };

/** Notes the files and environment variables that a project reads, once loading is given `sources` and `env`. */
export class OriginRecorder implements Origin {
  readonly sources: SourceCache = new Map();
  readonly env: Inputs['env'];
  /** Those of the target, once it is chosen. */
  resultSettings: readonly string[] = [];
  private names: Set<string> | undefined = new Set();

  constructor(private readonly values: Inputs['env']) {
    const note = (name: string | symbol) => this.names?.add(String(name));
    this.env = new Proxy(values, {
      get(all, name) {
        note(name);
        return Reflect.get(all, name);
      },
      getOwnPropertyDescriptor(all, name) {
        note(name);
        return Reflect.getOwnPropertyDescriptor(all, name);
      },
      ownKeys: (all) => {
        this.names = undefined;
        return Reflect.ownKeys(all);
      },
    });
  }

  variablesRead(): string[] | undefined {
    return this.names && [...this.names];
  }

  digest({ project, target, vars }: Environment, variables: readonly string[]): string {
    const { root, name, flavor, packages, models, snapshots, singularTests, metricFiles, macroFiles, docFiles, seeds } =
      project;
    // Settings can give a file another role without changing its text.
    const roles = [models, snapshots, singularTests, metricFiles, macroFiles, docFiles, seeds].map((resources) =>
      resources.map(({ path, folders }) => `${path}\0${folders.join('/')}`),
    );
    const facts = [
      typeof PROGRAM_DIGEST === 'string' ? PROGRAM_DIGEST : '',
      process.version,
      [root, name, flavor, [...packages.keys()], roles],
      [target, this.resultSettings],
      // Unlike JSON, this tells every kind of value from every other.
      inspect(vars, IN_FULL),
      variables.map((variable) => this.values[variable] ?? null),
    ];
    // No source holds a NUL.
    const texts = [...this.sources].map(([path, { text }]) => `${path}\0${text}\0`).join('');
    return createHash('sha256').update(JSON.stringify(facts)).update(texts).digest('base64url');
  }
}
