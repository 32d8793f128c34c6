import { didYouMean, fail, SlsbError } from '../diagnostics/index.js';
import type { Lookups } from '../render/index.js';
import { callValue, fromJs, toJs } from '../render/template/index.js';
import type { Manifest } from './compile.js';
import { freeScope } from './free-statements.js';

/** Calls a macro with keyword arguments, and gives its text or what it returns. */
type Operation = (args: Readonly<Record<string, unknown>>, warehouse: Lookups) => Promise<unknown>;

/** The macro `name` or `package.name`. A bare name is looked for in the project, then in its packages. */
export function findOperation(manifest: Manifest, qualifiedName: string): Operation {
  const { registry, environment } = manifest;
  const { macros, project } = environment;
  const [name = '', packageName] = qualifiedName.split('.').reverse();
  const searched = packageName ? [packageName] : [project.name, ...project.packages.keys()];
  const macro = searched.map((candidate) => macros.inPackage(candidate, name)).find(Boolean);
  if (!macro) fail(`unknown macro "${qualifiedName}"`, { hint: didYouMean(name, macros.names()) });

  return async (args, warehouse) => {
    const scope = freeScope(manifest, { warehouse, package: macro.package });
    scope.checkReference = (reference) => {
      if (!registry.find(reference)) throw new SlsbError(registry.unknown(reference));
    };
    await scope.prepare();
    const keywords = new Map(Object.entries(args).map(([key, value]) => [key, fromJs(value)]));
    return toJs(await callValue(scope.bind(macro), [], keywords));
  };
}
