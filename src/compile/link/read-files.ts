import type { Literal, QueryReads } from '../../sql/index.js';

const FILE_READER = /^(read_(csv|json|ndjson|parquet|text|blob|xlsx)\w*|parquet_scan)$/;

/** The files that a statement names, and its other functions. A reader whose path is computed stays a function. */
export function filesAndFunctions(reads: QueryReads): { files: string[]; functions: readonly string[] } {
  const files = reads.files.map(({ path }) => path);
  const readers = reads.tableFunctions.filter(({ name }) => FILE_READER.test(name));
  const literalPaths = readers.map(({ arguments: [first] }) => pathsIn(first?.value));
  if (readers.length === 0 || literalPaths.includes(undefined)) return { files, functions: reads.functions };
  return {
    files: [...files, ...literalPaths.flatMap((paths) => paths ?? [])],
    functions: reads.functions.filter((name) => !FILE_READER.test(name)),
  };
}

function pathsIn(value: Literal | undefined): string[] | undefined {
  const items: readonly unknown[] = Array.isArray(value) ? value : [value];
  return items.every((item) => typeof item === 'string') ? [...items] : undefined;
}
