import fs from 'node:fs';
import path from 'node:path';
import { API, type Checker, ModifierFlags, SignatureKind, SymbolFlags, type Type, TypeFlags } from 'typescript/sync';
import { pinning, ROOT } from '../release.js';

/** How many members deep a type is followed. */
const DEPTH = 2;
/** Members that hold or give slsb's inner workings. They must stay, but what is inside them may change. */
const OPAQUE = ['caches', 'target', 'span', 'project', 'compile', 'run'];

/** package.json's entry points, the exported values, and the members of all that is exported. */
export async function libraryFacts(): Promise<string[]> {
  const { name, type, bin, exports } = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));
  const values = pinning ? await import(path.join(ROOT, exports['.'].default)) : await import('../../../src/index.js');
  return [
    ...leaves({ name, type, bin, exports }, 'package.json'),
    ...Object.entries(values).map(([name, value]) => `${name} is an exported ${typeof value}`),
    ...typeFacts(path.join(ROOT, pinning ? exports['.'].types : 'src/index.ts'), Object.keys(values)),
  ];
}

function leaves(value: unknown, at: string): string[] {
  if (typeof value !== 'object' || value === null) return [`${at} ${value}`];
  return Object.entries(value).flatMap(([key, item]) => leaves(item, `${at} ${key}`));
}

function typeFacts(entry: string, values: string[]): string[] {
  const api = new API({ cwd: ROOT });
  try {
    const { options } = api.parseConfigFile(path.join(ROOT, 'tsconfig.json'));
    const { checker } = api.createProgram([entry], options).getProject();
    const exported = new Map(
      checker
        .getExportsOfModule(checker.getSymbolOfSourceFile(entry))
        .map((symbol) => [symbol.name, symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]),
    );
    const describe = describer(checker, checker.getDeclaredTypeOfSymbol(exported.get('LoadedProject')));
    return [...exported].flatMap(([name, symbol]) => {
      if (!(symbol.flags & SymbolFlags.Type)) return describe(checker.getTypeOfSymbol(symbol), name, DEPTH);
      const isConstructible = symbol.flags & SymbolFlags.Class && values.includes(name);
      return [
        `${name} is an exported type`,
        ...describe(checker.getDeclaredTypeOfSymbol(symbol), name, DEPTH),
        ...(isConstructible ? describe(checker.getTypeOfSymbol(symbol), `new ${name}`, 1) : []),
      ];
    });
  } finally {
    api.close();
  }
}

/** Goes by structure alone, so that it does not matter what a type is called, or where it is declared. */
function describer(checker: Checker, loadedProject: Type) {
  const isOurs = ({ declarations }) => declarations.every(({ path }) => !path.includes('/node_modules/'));

  return function describe(type: Type, at: string, depth: number): string[] {
    if (type.flags & TypeFlags.Union) return type.getTypes().flatMap((one) => describe(one, at, depth));
    if (type.flags & TypeFlags.StringLiteral) return [`${at} may be ${checker.typeToString(type)}`];
    if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection))) return [];
    // A list may hold lists of its own type.
    if (checker.isArrayType(type))
      return at.endsWith('[][]') ? [] : describe(checker.getTypeArguments(type)[0], `${at}[]`, depth);
    if (depth === 0) return [];
    // The manual promises no other field of it.
    if (type.id === loadedProject.id)
      return checker.getPropertyOfType(type, 'diagnostics') ? [`${at}.diagnostics`] : [];

    const signatures = [SignatureKind.Call, SignatureKind.Construct].flatMap((kind) =>
      checker.getSignaturesOfType(type, kind),
    );
    const calls = signatures.flatMap((signature) => {
      const parameters = signature.getParameters();
      const least = parameters.findLastIndex((one) => !checker.isOptionalParameter(one.valueDeclaration.resolve())) + 1;
      const result = signature.getReturnType();
      const awaited = checker.getAwaitedType(result) ?? result;
      return [
        ...Array.from({ length: parameters.length - least + 1 }, (_, more) => `${at} takes arguments: ${least + more}`),
        ...parameters.flatMap((one, place) => describe(checker.getTypeOfSymbol(one), `${at}(${place + 1})`, 1)),
        `${at} gives ${awaited.id === result.id ? 'no promise' : 'a promise'}`,
        ...describe(awaited, `${at}()`, 1),
      ];
    });
    const members = checker.getPropertiesOfType(type).filter((member) => isOurs(member) && !isPrivate(member));
    return [
      ...calls,
      ...members.flatMap((member) => {
        const name = `${at}.${member.name}`;
        const facts = describe(checker.getTypeOfSymbol(member), name, depth - 1);
        return [name, ...facts.filter((fact) => !OPAQUE.includes(member.name) || fact.startsWith(`${name} `))];
      }),
    ];
  };
}

function isPrivate({ name, valueDeclaration }): boolean {
  const flags = valueDeclaration?.resolve().modifierFlags ?? 0;
  return /^(#|__[#@])/.test(name) || (flags & ModifierFlags.NonPublicAccessibilityModifier) !== 0;
}
