import type { Value } from '../template/index.js';
import { ResultTable } from './result-table.js';

/** Rows whose columns have SQL types already, such as those of a seed. */
export class TypedTable extends ResultTable {
  constructor(
    names: readonly string[],
    readonly types: readonly string[],
    cells: readonly (readonly Value[])[],
    print: (text: string) => void,
  ) {
    super(names, cells, print);
  }
}
