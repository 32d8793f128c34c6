import { parseDocument, visit } from 'yaml';
import { fail, type Span } from '../../diagnostics/index.js';
import { isMapping, writtenDigits } from '../../project/index.js';
import { categoryOf, quoteString } from '../../sql/index.js';
import type { Column, Dialect } from '../../targets/index.js';
import { findColumn } from '../tables/columns.js';
import { type Shape, shapeOf, typeFor, typeOf } from './fixture-types.js';

/** The column with a type that holds all of a unit test's values for it exactly. Fails with a value if there is none. */
export function columnFor(dialect: Dialect, column: Column, values: readonly unknown[], span: Span): Column {
  const refuse = (value: unknown, type: string) => {
    const message = `the column "${column.name}" cannot hold the value ${textOf(value)} exactly, as ${type} or a wider type`;
    return fail(message, { span, hint: 'write a value that the column can have' }, 'failed');
  };
  const fitted = (shape: Shape, given: readonly unknown[]): Shape => {
    const present = given.filter((value) => value !== null && value !== undefined);
    if (shape.kind === 'plain') {
      const texts = present.map(textOf);
      const misfit = () => texts.find((text) => typeFor(dialect, shape.type, [text]) !== shape.type);
      return { ...shape, type: typeFor(dialect, shape.type, texts) ?? refuse(misfit(), shape.type) };
    }
    const parsed = present.map((value) => (typeof value === 'string' ? partsIn(value, shape) : value));
    if (shape.kind === 'list') {
      // PostgreSQL has one type for arrays of any depth.
      const items = parsed.flat(shape.item.kind === 'plain' ? Infinity : 1);
      return { ...shape, item: fitted(shape.item, items) };
    }
    const entries = parsed.filter(isMapping).flatMap(entriesOf);
    const valuesOf = (chosen: typeof entries) => chosen.map(({ value }) => value);
    if (shape.kind === 'map') {
      const keys = entries.map(({ name }) => name);
      return { ...shape, key: fitted(shape.key, keys), item: fitted(shape.item, valuesOf(entries)) };
    }
    const stray = entries.find(({ name, value }) => value !== null && !findColumn(shape.fields, name));
    if (stray) refuse({ [stray.name]: stray.value }, typeOf(shape));
    const fields = shape.fields.map((field) => {
      const own = entries.filter(({ name }) => findColumn(shape.fields, name) === field);
      return { ...field, shape: fitted(field.shape, valuesOf(own)) };
    });
    return { ...shape, fields };
  };
  const shape = shapeOf(column.type, dialect.quoting);
  const type = typeOf(fitted(shape, values));
  return type === typeOf(shape) ? column : { name: column.name, type, category: categoryOf(type) };
}

/** A value from YAML or CSV as SQL of this shape. */
export function valueSql(shape: Shape, value: unknown): string {
  return `CAST(${literal(shape, value)} AS ${typeOf(shape)})`;
}

function literal(shape: Shape, value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  if (shape.kind === 'list' && Array.isArray(value)) {
    const { item } = shape;
    const isDeeper = (inner: unknown) => Array.isArray(inner) && item.kind === 'plain' && !/^jsonb?$/i.test(item.type);
    const items = value.map((inner) => valueSql(isDeeper(inner) ? shape : item, inner)).join(', ');
    return shape.open ? `array(${items})` : `ARRAY[${items}]`;
  }
  if (shape.kind === 'map' && isMapping(value)) {
    const pairs = entriesOf(value).map(
      (entry) => `${valueSql(shape.key, entry.name)}: ${valueSql(shape.item, entry.value)}`,
    );
    return `MAP {${pairs.join(', ')}}`;
  }
  if (shape.kind === 'struct' && isMapping(value)) {
    const given = entriesOf(value);
    const pairs = shape.fields.map(
      (field) => `${quoteString(field.name)}: ${valueSql(field.shape, findColumn(given, field.name)?.value)}`,
    );
    return `{${pairs.join(', ')}}`;
  }
  // In CSV a space may follow the comma, and DuckDB passes over one in any value but a boolean.
  const isFlag = shape.kind === 'plain' && categoryOf(shape.type) === 'boolean';
  return quoteString(isFlag ? textOf(value).trim() : textOf(value));
}

/** A list or mapping is JSON. */
function textOf(value: unknown): string {
  const json = (inner: unknown) => (typeof inner === 'string' ? JSON.stringify(inner) : textOf(inner));
  if (Array.isArray(value)) return `[${value.map(json).join(',')}]`;
  if (!isMapping(value)) return String(value);
  const members = () => entriesOf(value).map((entry) => `${json(entry.name)}:${json(entry.value)}`);
  return writtenDigits(value) ?? `{${members().join(',')}}`;
}

/** The parts of a list or struct that is given as text, which in the databases' own forms is close to YAML. */
function partsIn(text: string, { kind }: Shape): unknown {
  const isArray = kind === 'list' && text.startsWith('{');
  const yaml = isArray
    ? text.replaceAll('{', '[').replaceAll('}', ']')
    : kind === 'map'
      ? text.replaceAll('=', ': ')
      : text;
  const document = parseDocument(yaml, { schema: 'failsafe', logLevel: 'silent' });
  visit(document, { Alias: () => visit.REMOVE });
  return document.toJS({ reviver: (_key, value) => (value === 'NULL' ? null : value) });
}

function entriesOf(mapping: Readonly<Record<string, unknown>>): { name: string; value: unknown }[] {
  return Object.entries(mapping).map(([name, value]) => ({ name, value }));
}
