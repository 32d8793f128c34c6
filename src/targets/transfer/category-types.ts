import type { Column } from '../index.js';

/** The DuckDB type that holds any target's values of a category, where one type does. */
export const TYPE_BY_CATEGORY: Readonly<Partial<Record<Column['category'], string>>> = {
  boolean: 'boolean',
  integer: 'bigint',
  float: 'double',
  date: 'date',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
};
