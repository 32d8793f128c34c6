import fs from 'node:fs';
import { expect, test } from 'vitest';
import { RECORDS_RECORDING, RecordsProject } from './records.js';

test('templates see the graph, model, results, flags and settings that dbt showed them', async () => {
  expect(await new RecordsProject().dumps()).toEqual(JSON.parse(fs.readFileSync(RECORDS_RECORDING, 'utf8')));
});
