import { Project } from '../release.js';

/** Not in --help, but the Python package starts it. */
const HIDDEN = ['bridge'];

/** Commands, aliases, arguments and flags, as --help shows them. */
export async function commandFacts(): Promise<string[]> {
  const project = new Project();
  const visit = async (words: string[]): Promise<string[]> => {
    const { stdout: help } = await project.ok(...words, '--help');
    const command = ['slsb', ...words].join(' ');
    // An unknown command's --help is that of its parent.
    const [, usage] = new RegExp(`^Usage: ${command}\\b\\S*(.*)`).exec(help) ?? [];
    if (usage === undefined) return [];
    const facts = [command, ...[...argumentFacts(usage), ...flagFacts(help)].map((fact) => `${command} ${fact}`)];
    const [, listed = ''] = /^Commands:\n(.*?)(\n\n|$(?!\n))/ms.exec(help) ?? [];
    for (const [, names] of listed.matchAll(/^ {2}([\w-]+(?:(?:, |\|)[\w-]+)*)/gm)) {
      const [name, ...aliases] = names.split(/, |\|/);
      if (name !== 'help') facts.push(...(await visit([...words, name])));
      facts.push(...aliases.map((alias) => `${command} ${alias} is ${name}`));
    }
    return facts;
  };
  return (await Promise.all([[], ...HIDDEN.map((name) => [name])].map(visit))).flat();
}

function argumentFacts(usage: string): string[] {
  const names = usage.split(' ').filter((word) => word && !['[options]', '[command]'].includes(word));
  const least = names.filter((name) => name.startsWith('<')).length;
  const most = names.some((name) => name.includes('...')) ? 3 : names.length;
  return Array.from({ length: most - least + 1 }, (_, more) => `takes arguments: ${least + more}`);
}

function flagFacts(help: string): string[] {
  const entries = help.replace(/\n {3,}/g, ' ').matchAll(/^ {2}((?:-[\w-]+(?:, )?)+)(?: ([<[].*?[>\]]))?(.*)/gm);
  return [...entries].flatMap(([, spellings, value = '', description]) => {
    const names = spellings.split(', ');
    const [, choices = ''] = /\(choices: ((?:"[^"]*"(?:, )?)+)/.exec(description) ?? [];
    const uses = [
      ...(value.startsWith('<') ? [] : ['without a value']),
      ...(value ? ['with a value'] : []),
      ...(value.includes('...') ? ['with several values'] : []),
      ...(choices.match(/"[^"]*"/g) ?? []),
    ];
    const together = names.flatMap((one) => names.filter((other) => one > other).map((other) => `${one} is ${other}`));
    return [...names.flatMap((name) => uses.map((use) => `${name} ${use}`)), ...together];
  });
}
