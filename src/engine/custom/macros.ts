import type { CustomCode } from '../../project/index.js';
import type { MacroScope } from './macro-scope.js';
import type { MacroWarehouse } from './macro-warehouse.js';

/** The macros that take part in building one node. Those named `slsb_…`, in templates/macros, call them as dbt does. */
export interface Macros {
  readonly scope: MacroScope;
  readonly warehouse: MacroWarehouse;
  readonly custom: CustomCode;
}
