export const isPostgres = (address) => /^postgres(ql)?:\/\//.test(address);

/** One plain connection to a PostgreSQL URL or a DuckDB file. `readOnly` leaves the file untouched. */
export async function connect(address, { readOnly = false } = {}) {
  if (isPostgres(address)) {
    const { default: pg } = await import('pg');
    const client = new pg.Client(address);
    await client.connect();
    const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
    const copy = (sql, bytes) =>
      new Promise((resolve, reject) => {
        const query = new pg.Query(sql, (error) => (error ? reject(error) : resolve()));
        query.handleCopyInResponse = (connection) => {
          connection.sendCopyFromChunk(bytes);
          connection.endCopyFrom();
        };
        client.query(query);
      });
    return { run: (sql) => client.query(sql), rows, copy, close: () => client.end() };
  }
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(address, {
    autoinstall_known_extensions: 'false',
    ...(readOnly && { access_mode: 'READ_ONLY' }),
  });
  const connection = await instance.connect();
  return {
    run: (sql) => connection.run(sql),
    rows: async (sql) => (await connection.runAndReadAll(sql)).getRowsJson(),
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}

/**
 * A checksum of every model's rows, whatever their order. A `quick` one uses the database's hash in place of the rows'
 * text, and so needs equal types, and no floats or lists. It adds the names of the columns.
 */
export async function checksums(address, schema, models, { quick = false } = {}) {
  const database = await connect(address, { readOnly: true });
  const digits = 'substr(md5(cast(t as text)), 1, 8)';
  // A row's hash is hashed again, or a sum would hardly notice values that change rows.
  const [ofText, ofValues] = isPostgres(address)
    ? [`('x' || ${digits})::bit(32)::bigint`, 'hashint8(hash_record_extended(t, 0))']
    : [`('0x' || ${digits})::bigint`, 'hash(hash(t))'];
  const found = [];
  for (const { name } of models) {
    const totals = await database.rows(`select count(*), sum(${quick ? ofValues : ofText}) from ${schema}.${name} t`);
    const columns = `select column_name from information_schema.columns
      where table_schema = '${schema}' and table_name = '${name}' order by ordinal_position`;
    found.push([name, ...totals[0], ...(quick ? await database.rows(columns) : [])].join(' '));
  }
  await database.close();
  return found;
}
