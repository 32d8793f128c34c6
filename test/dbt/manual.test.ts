import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { TestProject } from '../support/project.js';

// A block whose first line is a comment with a path is a file. In a console block, the lines shown must be printed.
test.each(['dbt', 'dbt-extending', 'packages'])('the examples of docs/%s.md work', async (page) => {
  const text = fs.readFileSync(path.resolve(import.meta.dirname, `../../docs/${page}.md`), 'utf8');
  const files = [...text.matchAll(/```\w+\n(?:--|#) (\S+)\n(.*?)```/gs)].map(([, name, content]) => [name, content]);
  const project = new TestProject(Object.fromEntries(files));
  const sessions = [...text.matchAll(/^\$ slsb (.*)\n((?:[^$`].*\n)*)/gm)];
  expect(sessions).toHaveLength(2);
  for (const [, command, shown] of sessions) {
    const args = [...command.matchAll(/"([^"]*)"|\S+/g)].map(([word, quoted]) => quoted ?? word);
    expect((await project.ok(...args)).text).toContain(shown);
  }
});
