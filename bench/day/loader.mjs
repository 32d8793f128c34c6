// The client that feeds the source tables. It knows nothing of the tools, and logs each write in raw.loads.
import fs from 'node:fs';
import path from 'node:path';
import { connect, isPostgres } from '../suite/database.mjs';
import { dataset } from '../suite/peers.mjs';

const ALL_FLIGHTS = 3_000_000;
const REVISION = `id + ${ALL_FLIGHTS} as id, date + interval 1 day as date, delay + 1 as delay, distance + 1 as distance`;
const literal = (text) => `'${text.replaceAll("'", "''")}'`;

/** Splits about `rows` flights among `sources`, and keeps the files to load in `folder`. */
export async function openLoader(sources, rows, folder) {
  const feeds = await connect(':memory:');
  const step = Math.max(1, Math.round(ALL_FLIGHTS / rows));
  const count = sources.length;
  // Airports are dealt out by size, forwards and then backwards, which gives feeds of nearly one size.
  await feeds.run(`create table flights as
    with chosen as (
      select file_row_number + 1 as id, date, delay, distance, origin, destination
      from read_parquet(${literal(dataset('flights-3m.parquet'))}, file_row_number = true)
      where file_row_number % ${step} = 0
    ), airports as (
      select origin, (row_number() over (order by count(*) desc, origin) - 1) % ${2 * count} as turn
      from chosen group by origin
    )
    select chosen.*, least(turn, ${2 * count - 1} - turn) as feed from chosen join airports using (origin)`);

  async function fileOf(source, revised, format) {
    const file = path.join(folder, `${source.name}${revised ? '-revised' : ''}.${format}`);
    const revision = revised ? `replace (${REVISION})` : '';
    const feed = sources.findIndex(({ name }) => name === source.name);
    const query = `select * exclude (feed) ${revision} from flights where feed = ${feed} order by id`;
    if (!fs.existsSync(file)) await feeds.run(`copy (${query}) to ${literal(file)}`);
    return file;
  }

  async function writing(address, written, write) {
    const database = await connect(address);
    try {
      await database.run('create schema if not exists raw');
      await database.run('create table if not exists raw.loads (name text, loaded_at timestamp)');
      for (const source of written) {
        await write(database, `raw.${source.name}`, source);
        await database.run(`insert into raw.loads values ('${source.name}', '${new Date().toISOString()}')`);
      }
    } finally {
      await database.close();
    }
  }

  return {
    rows: Number((await feeds.rows('select count(*) from flights'))[0][0]),
    /** Drops each table and loads it again. In a `revised` feed, every flight has another id, time, delay and distance. */
    load: (address, loaded, { revised = false } = {}) =>
      writing(address, loaded, async (database, table, source) => {
        const columns = Object.entries(source.columns).map((column) => column.join(' '));
        await database.run(`drop table if exists ${table}`);
        await database.run(`create table ${table} (${columns.join(', ')})`);
        if (isPostgres(address)) {
          const csv = fs.readFileSync(await fileOf(source, revised, 'csv'));
          await database.copy(`copy ${table} from stdin (format csv, header)`, csv);
          await database.run(`analyze ${table}`);
        } else await database.run(`copy ${table} from ${literal(await fileOf(source, revised, 'parquet'))}`);
      }),
    /** Makes one punctual flight two hours late, in place. */
    correctOneRow: (address, source) =>
      writing(address, [source], (database, table) =>
        database.run(`update ${table} set delay = 120 where id = (select max(id) from ${table} where delay <= 0)`),
      ),
    close: () => feeds.close(),
  };
}
