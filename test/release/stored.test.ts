/** What users stored with a release opens, whole, in every later one. */
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { jsonLines } from '../support/project.js';
import { fixture, Project, RELEASES } from './release.js';
import { NEXT_DAY } from './stored/stories.js';
import { type contentsOf, historyOf, relationsOf, WAREHOUSES } from './stored/warehouses.js';

const cases = RELEASES.flatMap((release) => WAREHOUSES.map((warehouse) => ({ release, ...warehouse })));

describe.each(cases)('the $name warehouse of $release', ({ release, name, story, database }) => {
  const stored: Awaited<ReturnType<typeof contentsOf>> = JSON.parse(
    fs.readFileSync(fixture(release, name, 'contents.json'), 'utf8'),
  );
  const schema = name === 'postgres' ? 'public' : 'main';
  const isDbt = 'dbt_project.yml' in story.files;

  async function restored() {
    const project = new Project(story.files);
    for (const file of Object.keys(story.files)) project.remove(file);
    fs.cpSync(fixture(release, story.folder), project.dir, { recursive: true });
    await database.restore(project, fixture(release, name));
    return project;
  }

  async function inPlace() {
    const project = await restored();
    await database.settle(project, release);
    return project;
  }

  if (release === '0.1.0') {
    it('holds every kind of record that a plain build leaves in format 1', async () => {
      const kinds = await database.query(await restored(), `SELECT DISTINCT kind FROM _slsb.state_${schema}`);
      const wanted = ['format', 'node', 'stamp', 'test', 'run', 'receipt', ...(name === 'postgres' ? [] : ['seal'])];
      expect(kinds.flat()).toEqual(expect.arrayContaining(wanted));
    });
  }

  it('shows every row and every past build before anything is built', async () => {
    const project = await restored();
    expect(await relationsOf(project)).toEqual(stored.relations);
    expect(await historyOf(project)).toMatchObject(stored.history);
    const runs = await historyOf(project, 'old_report');
    expect(runs.map(({ items }) => items)).toMatchObject(Array(2).fill([{ name: 'old_report', status: 'built' }]));
  });

  it('builds nothing and repeats no test while the project is unchanged', async () => {
    const project = await inPlace();
    const planned = jsonLines((await project.ok('plan', '--json')).stdout);
    expect(planned.filter(({ action }) => action !== 'skip')).toEqual([]);
    for (const isFirst of [true, false]) {
      const events = jsonLines((await project.ok('build', '--json')).stdout);
      // In a dbt project the built-in tests have other SQL than in that release, and so run once more.
      const allowed = isDbt && isFirst ? ['unchanged', 'passed'] : ['unchanged'];
      expect(events.filter(({ status }) => !allowed.includes(status))).toEqual([]);
      expect(events.filter(({ event }) => event === 'node')).toHaveLength(planned.length);
      expect(events).toContainEqual(expect.objectContaining({ event: 'test', name: 'unique_paid_orders_id' }));
    }
    expect(await relationsOf(project)).toEqual(stored.relations);
  });

  it('loses and doubles no row when it comes from a backup', async () => {
    const project = await restored();
    const built = await project.build();
    // To PostgreSQL a restored table is another table, which slsb cannot take for current.
    if (name !== 'postgres') expect(built).toEqual([]);
    expect(await relationsOf(project)).toEqual(stored.relations);
    expect(await project.build()).toEqual([]);
  });

  it('rebuilds an edited model, and a table that someone else wrote to', async () => {
    const project = await inPlace();
    await database.query(project, `UPDATE ${schema}_marts.towns SET city = 'nowhere'`);
    project.write({ 'models/large_buyers.sql': `${project.read('models/large_buyers.sql')} having count(*) > 0` });
    expect(await project.build()).toEqual(['cities', 'large_buyers']);
    expect(await relationsOf(project)).toEqual(stored.relations);
  });

  it('adds to incremental tables, snapshots and the history', async () => {
    const project = await inPlace();
    project.write(NEXT_DAY);
    const { stdout } = await project.ok('build', '--json');
    // Such as the warning that old rows follow other SQL.
    expect(jsonLines(stdout).flatMap(({ diagnostics = [] }) => diagnostics)).toEqual([]);

    const now = await relationsOf(project);
    const changes = (table: string) => {
      const [before, after] = [stored.relations, now].map((relations) => relations[`${schema}.${table}`]);
      expect(after.columns).toEqual(before.columns);
      return {
        gone: before.rows.filter((row) => !after.rows.includes(row)),
        added: after.rows.filter((row, at) => !before.rows.includes(row) || after.rows[at - 1] === row),
      };
    };
    const like = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));
    expect(changes('order_log')).toEqual({ gone: [], added: ['8 | paid | 6.00 | 12345678901234567898.0123456789'] });
    expect(changes('order_status')).toEqual({ gone: ['7 | open'], added: ['7 | paid', '8 | paid'] });
    expect(changes('daily_orders')).toEqual({ gone: [], added: ['2024-01-04 | 2'] });
    expect(changes('customer_history')).toEqual({
      gone: like(/Leeds.*NULL$/),
      added: like(/Leeds.*\d$/, /York.*NULL$/),
    });
    expect(changes('price_history')).toEqual({
      gone: like(/^tea \| 350 .* NULL \| False$/),
      added: like(/^tea \| 350 .* 2024-01-04 08:00:00 \| False$/, /^tea \| 400 .* NULL \| False$/),
    });
    expect(await project.rows('select id from paid_orders order by id')).toEqual([[7], [8]]);
    expect(await historyOf(project)).toMatchObject([{ status: 'ok' }, ...stored.history]);
  });

  it('replaces its own tables without --adopt, and keeps snapshots through a full refresh', async () => {
    const project = await inPlace();
    expect(await project.build('--full-refresh')).toEqual(expect.arrayContaining(['orders', 'paid_orders']));
    expect(await project.rows('select id from order_log order by id')).toEqual([[5], [6], [7]]);
    const now = await relationsOf(project);
    for (const table of [`${schema}.customer_history`, `${schema}.price_history`])
      expect(now[table]).toEqual(stored.relations[table]);
  });

  it("lets no model take an orphaned snapshot's place, or that of a table that slsb did not make", async () => {
    const project = await inPlace();
    // In a dbt project, a model's name is claim enough to any other table.
    const refusals = { old_history: "snapshot's history", ...(!isDbt && { ledger: '--adopt' }) };
    for (const [model, reason] of Object.entries(refusals)) {
      project.write({ [`models/${model}.sql`]: 'select 2 as id' });
      expect(await project.fails(1, '-s', model)).toContain(reason);
    }
    expect(await relationsOf(project)).toEqual(stored.relations);
  });

  if (!isDbt) {
    it('belongs to the project that builds next', async () => {
      const project = await inPlace();
      const settings = project.read('slsb.yml').replace(/^name: .*\n/m, '');
      project.write({ 'slsb.yml': `name: heir\n${settings}` });
      await project.build();
      project.write({ 'slsb.yml': `name: other\n${settings}` });
      expect(await project.fails(1)).toContain('belongs to the project "heir"');
      expect((await project.ok('prune', '--yes', '--json')).stdout).toBe('');
    });
  }

  it('prunes an orphaned table, and nothing else', async () => {
    const project = await inPlace();
    const orphans = jsonLines((await project.ok('prune', '--yes', '--json')).stdout);
    expect(orphans.map(({ name, status }) => `${name} ${status}`).sort()).toEqual([
      'old_history kept',
      'old_report dropped',
    ]);
    const { [`${schema}.old_report`]: _, ...rest } = stored.relations;
    expect(await relationsOf(project)).toEqual(rest);
  });
});
