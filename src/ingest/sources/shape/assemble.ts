import { type Diagnostic, fail, warning } from '../../../diagnostics/index.js';
import type { DataColumn, TableData } from '../../../targets/index.js';
import { Reporter } from '../../input-file.js';
import type { Part } from '../files/part.js';
import type { ParamValue } from '../param-list.js';
import type { Invocation, SourceRequest } from '../request.js';
import { positionOf } from './column-types.js';
import { dropMissing, fillMissing, typeLiterals } from './missing-values.js';
import { pivot } from './pivot.js';
import { emptyTable, mergeTypes, readPart } from './read-part.js';
import { type Member, union } from './union.js';

/** A part that has been read without fault. */
export interface Piece extends Member {
  readonly param: ParamValue | undefined;
  readonly isEmpty: boolean;
  readonly warnings: readonly Diagnostic[];
}

/** An open file keeps its first chunk in memory. Past this many, each is opened again when its rows are wanted. */
const MAX_HELD_PIECES = 200;

export async function readPieces(
  parts: readonly Part[],
  { param }: Invocation,
  request: SourceRequest,
): Promise<Piece[]> {
  const { options } = request.reading;
  const count = parts.length * request.invocations.length;
  const open = async (part: Part, asText: readonly string[]) => {
    const texts = Object.fromEntries(asText.map((name) => [name, 'text']));
    return readPart(part, { ...options, columnTypes: mergeTypes(options.columnTypes, texts) }, count > 1);
  };
  const reopened = (part: Part, asText: readonly string[], columns: readonly DataColumn[]): TableData => ({
    columns,
    async *batches() {
      yield* (await open(part, asText)).data.batches();
    },
  });
  const read = async (part: Part, asText: readonly string[] = []) => {
    const { data, warnings } = await open(part, asText);
    return { data: count > MAX_HELD_PIECES ? reopened(part, asText, data.columns) : data, warnings };
  };
  const pieces: Piece[] = [];
  for (const part of parts) {
    const withText = async (names: readonly string[]) => (await read(part, names)).data;
    pieces.push({ ...(await read(part)), withText, param: param?.value, isEmpty: part.format === 'empty' });
  }
  return pieces;
}

/** The call's table: its pieces united, then pivoted, filled and filtered. */
export async function assemble(pieces: readonly Piece[], request: SourceRequest, warnings: Diagnostic[]) {
  const { reading, shaping, paramColumn, definition, args } = request;
  for (const piece of pieces) warnings.push(...piece.warnings);
  const filled = pieces.filter(({ isEmpty }) => !isEmpty);
  const members: Piece[] = filled.length > 0 ? filled : pieces.slice(0, 1);
  if (members.length === 0) {
    const data = emptyTable(mergeTypes(definition.source.columns?.(args), reading.options.columnTypes));
    members.push({ data, withText: async () => data, param: undefined, isEmpty: true, warnings: [] });
  }
  let data = await union(paramColumn === undefined ? members : labelled(members, paramColumn));
  if (members[0]?.data.columns.length === 0) {
    const hint = "name them with column_types={'name': 'type', …}, so that the table keeps its shape";
    warnings.push(warning('there are no rows, so the columns are not known', { hint }));
    return data.columns.length > 0 ? data : emptyTable({ value: 'text' });
  }
  for (const name of Object.keys(reading.options.columnTypes ?? {})) positionOf(data.columns, name, 'column_types');

  const reporter = new Reporter('pivot');
  if (shaping.pivot) data = await pivot(data, shaping.pivot, reading.options, reporter);
  warnings.push(...reporter.warnings);
  if (shaping.fillna !== undefined) data = await fillMissing(data, shaping.fillna);
  return shaping.dropna ? dropMissing(data, shaping.dropna) : data;
}

/** Puts each piece's value of `paramlist` in a first column. */
function labelled(pieces: readonly Piece[], name: string): Member[] {
  const { type, texts } = typeLiterals(pieces.map(({ param }) => param ?? ''));
  return pieces.map((piece, at) => {
    const label = (data: TableData): TableData => ({
      columns: [{ name, type }, ...data.columns],
      async *batches() {
        for await (const rows of data.batches()) yield rows.map((row) => [texts[at] ?? null, ...row]);
      },
    });
    if (piece.data.columns.some((column) => column.name.toLowerCase() === name.toLowerCase())) {
      fail(`paramcolumn is "${name}", but the result already has a column of that name`);
    }
    return { data: label(piece.data), withText: async (names) => label(await piece.withText(names)) };
  });
}
