// What a build with nothing changed cannot do without: it reads the models, and looks at every table.
import fs from 'node:fs';
import path from 'node:path';
import { connect } from './database.mjs';

const TABLES_A_QUERY = 100;

const database = await connect(process.argv[2]);
const files = fs.readdirSync('models', { recursive: true }).filter((name) => name.endsWith('.sql'));
for (const file of files) fs.readFileSync(path.join('models', file));
const counts = files.map((file) => `SELECT count(*) FROM ${path.basename(file, '.sql')}`);
while (counts.length > 0) await database.run(counts.splice(0, TABLES_A_QUERY).join(' UNION ALL '));
await database.close();
