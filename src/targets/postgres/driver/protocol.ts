import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import type { TableData, TextRow } from '../../table-data.js';

const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Has the server parse and bind a statement, and gives its fields. pg has no call for this by itself. */
export function describeFields(client: pg.Client, text: string): Promise<pg.FieldDef[]> {
  return new Promise((resolve, reject) => {
    let fields: pg.FieldDef[] = [];
    client.query({
      submit(connection: pg.Connection) {
        connection.parse({ name: '', text, types: [] }, true);
        connection.describe({ type: 'S', name: '' }, true);
        connection.sync();
      },
      handleRowDescription(message: { fields: pg.FieldDef[] }) {
        fields = message.fields;
      },
      handleError: reject,
      handleReadyForQuery: () => resolve(fields),
    });
  });
}

/**
 * Streams rows into a table, one batch in memory at a time. It is driven by hand: the stream must not be written to
 * or destroyed once the server has refused, which `pipeline` would do.
 */
export async function copyRows(client: pg.Client, table: string, data: TableData): Promise<number> {
  const stream = client.query(copyFrom(`COPY ${table} FROM STDIN`));
  let refusal: Error | undefined;
  let wake = () => {};
  stream.on('error', (thrown) => {
    refusal ??= thrown;
    wake();
  });
  const step = async (start: (done: () => void) => void) => {
    if (refusal) throw refusal;
    await new Promise<void>((resolve) => {
      wake = resolve;
      start(resolve);
    });
    if (refusal) throw refusal;
  };
  try {
    for await (const rows of data.batches()) {
      if (rows.length > 0) await step((done) => stream.write(rows.map(copyLine).join(''), done));
    }
  } catch (thrown) {
    await step(() => stream.destroy(new Error('the rows could not be read'))).catch(() => {});
    throw thrown;
  }
  await step((done) => stream.end(done));
  return stream.rowCount;
}

function copyLine(row: TextRow): string {
  const fields = row.map((value) => value?.replace(/[\\\n\r\t]/g, (special) => ESCAPES[special] ?? special) ?? '\\N');
  return `${fields.join('\t')}\n`;
}
