import { createHash } from 'node:crypto';
import { type Diagnostic, error, gathering, MappedText, type SourceFile } from '../diagnostics/index.js';
import { type Project, ProjectFiles, rulesOf, shippedTemplate } from '../project/index.js';
import { type Definition, listDefinitions } from './template/index.js';

/** The package of the macros that slsb ships. It has dbt's name because packages call them by it. */
export const BUILT_IN_PACKAGE = 'dbt';

const TEST_FILES = ['tests.sql'];
const OTHER_FILES = ['cross-database.sql', 'dates.sql', 'relations.sql'];
/** What only custom materializations and their like call. */
const BUILDING_FILES = ['materializing.sql', 'increments.sql', 'snapshots.sql', 'seeds.sql'];

export interface Macro {
  readonly package: string;
  readonly definition: Definition;
}

/**
 * Every macro and generic test, by package. A test `x` is the macro `test_x`, and a materialization `x` the macro
 * `materialization_x_default`, or with its adapter's name at the end. The built-in ones are read when needed.
 */
export class MacroLibrary {
  readonly diagnostics: Diagnostic[] = [];
  /** The `{% materialization %}` blocks of the project and its packages. */
  readonly materializations: Macro[] = [];
  private readonly packages = new Map<string, Map<string, Macro>>();
  private readonly unread = new Set([TEST_FILES, OTHER_FILES, BUILDING_FILES]);
  private readonly replacements = new Map<string, Macro | undefined>();
  private digest?: string;

  constructor(private readonly project: Project) {
    for (const name of [BUILT_IN_PACKAGE, project.name, ...project.packages.keys()]) this.packages.set(name, new Map());
    for (const resource of project.macroFiles) this.add(resource.package, resource.file);
  }

  hasPackage(name: string): boolean {
    return this.packages.has(name);
  }

  inPackage(packageName: string, name: string): Macro | undefined {
    if (packageName === BUILT_IN_PACKAGE) this.readBuiltInFor(name);
    return this.packages.get(packageName)?.get(name);
  }

  /** The macro that an unqualified name means to a node of the package `from`: its package's, or the project's. */
  find(name: string, from: string): Macro | undefined {
    return this.inPackage(from, name) ?? this.inPackage(this.project.name, name);
  }

  /**
   * `dbt.name`. One that is written for each adapter is dispatched here, which saves a macro that only does that. Where
   * the adapter needs no version of its own, its name means the default one.
   */
  builtIn(name: string, adapter: string): Macro | undefined {
    const general = name.startsWith(`${adapter}__`) ? `default${name.slice(adapter.length)}` : name;
    const direct = this.inPackage(BUILT_IN_PACKAGE, name) ?? this.inPackage(BUILT_IN_PACKAGE, general);
    if (direct || !this.inPackage(BUILT_IN_PACKAGE, `default__${name}`)) return direct;
    return this.dispatch(name, BUILT_IN_PACKAGE, this.project.name, adapter);
  }

  /** `adapter.dispatch`: in each package of the namespace's search order, the adapter's macro, then the default one. */
  dispatch(name: string, namespace: string | null, from: string, adapter: string): Macro | undefined {
    const isPackage = namespace !== null && this.hasPackage(namespace);
    const order = this.project.dispatch.get(namespace ?? '') ?? (isPackage ? [this.project.name, namespace] : [null]);
    for (const packageName of order) {
      for (const candidate of [`${adapter}__${name}`, `default__${name}`]) {
        const found = packageName
          ? this.inPackage(packageName, candidate)
          : (this.find(candidate, from) ?? this.inPackage(BUILT_IN_PACKAGE, candidate));
        if (found) return found;
      }
    }
    return undefined;
  }

  /** What replaces one of dbt's own macros for a node of the package `from`, by name or through dispatch. */
  replacement(name: string, from: string, adapter: string): Macro | undefined {
    const key = `${name} ${from} ${adapter}`;
    if (this.replacements.has(key)) return this.replacements.get(key);
    const order = this.project.dispatch.get(BUILT_IN_PACKAGE) ?? [this.project.name];
    const builtInAt = order.indexOf(BUILT_IN_PACKAGE);
    let found = this.find(name, from);
    for (const packageName of builtInAt === -1 ? order : order.slice(0, builtInAt)) {
      found ??= this.inPackage(packageName, `${adapter}__${name}`) ?? this.inPackage(packageName, `default__${name}`);
    }
    this.replacements.set(key, found);
    return found;
  }

  /** Changes when any of the project's macros does. */
  get signature(): string {
    this.digest ??= this.project.macroFiles
      .reduce((hash, { file }) => hash.update(file.text), createHash('sha1'))
      .digest('hex');
    return this.digest;
  }

  /** Of one package, or of all. */
  names(packageName?: string): string[] {
    for (const files of [...this.unread]) this.readBuiltIn(files);
    return [...this.packages].flatMap(([name, macros]) => {
      if (packageName !== undefined && name !== packageName) return [];
      return [...macros.keys()].map((macro) => (name === BUILT_IN_PACKAGE ? macro.replace(/^default__/, '') : macro));
    });
  }

  private readBuiltInFor(name: string): void {
    if (!this.unread.size) return;
    const bare = name.replace(/^[a-z]+__/, '');
    this.readBuiltIn(bare.startsWith('test_') ? TEST_FILES : OTHER_FILES);
    const read = this.packages.get(BUILT_IN_PACKAGE);
    if (!bare.startsWith('test_') && !read?.has(bare) && !read?.has(`default__${bare}`))
      this.readBuiltIn(BUILDING_FILES);
  }

  private readBuiltIn(names: string[]): void {
    if (!this.unread.delete(names)) return;
    const shipped = new ProjectFiles(shippedTemplate());
    for (const name of names) {
      const { path, text } = shipped.read(shippedTemplate('macros', name));
      this.add(BUILT_IN_PACKAGE, { path: `(built in)/${path}`, text });
    }
  }

  private add(packageName: string, file: SourceFile): void {
    const macros = this.packages.get(packageName) ?? new Map<string, Macro>();
    this.packages.set(packageName, macros);
    gathering(this.diagnostics, () => {
      const text = packageName === BUILT_IN_PACKAGE ? 'ignored' : rulesOf(this.project, packageName).macroFileText;
      for (const definition of listDefinitions(MappedText.fromFile(file), text)) {
        const name = macroName(definition);
        if (name === undefined) continue;
        if (definition.kind === 'materialization') this.materializations.push({ package: packageName, definition });
        const first = macros.get(name)?.definition.span;
        if (first) {
          const related = [{ message: 'it is first defined here', span: first }];
          this.diagnostics.push(error(`the macro "${name}" is defined twice`, { span: definition.span, related }));
        } else macros.set(name, { package: packageName, definition });
      }
    });
  }
}

/** The name by which templates call a definition, if they can. */
export function macroName({ kind, name, adapter }: Definition): string | undefined {
  if (kind === 'materialization') return `materialization_${name}_${adapter}`;
  return kind === 'test' ? `test_${name}` : kind === 'macro' ? name : undefined;
}
