import { type Command, InvalidArgumentError, Option } from 'commander';

export interface ProjectFlags {
  readonly projectDir?: string;
  readonly target?: string;
  readonly vars?: string;
  readonly threads?: number;
  readonly fullRefresh?: boolean;
  readonly debug?: boolean;
}

export interface SelectionFlags {
  readonly select?: string[];
  readonly exclude?: string[];
  readonly selector?: string;
  readonly resourceType?: string[];
}

export function withProjectFlags(command: Command): Command {
  return command
    .optionsGroup('Project options:')
    .option('--project-dir <folder>', 'the project; by default it is found upwards from here')
    .option('-t, --target <name or url>', 'where to build')
    .option('--vars <yaml>', `variables for var(), such as '{since: 2024-01-01}'`)
    .option('--threads <count>', 'how many nodes to build at once', wholeNumber)
    .option('--profiles-dir <folder>', "where a dbt project's profiles.yml is; by default the project, then ~/.dbt")
    .option('--profile <name>', "the dbt profile to use instead of the project's")
    .option('--debug', 'show stack traces')
    .optionsGroup('Options:');
}

export function withSelectionFlags(command: Command): Command {
  return command
    .option(
      '-s, --select <selector...>',
      'only these: name, +name, name+, 2+name, tag:x, path:x, stg_*; a,b means both',
    )
    .option('--exclude <selector...>', 'not these')
    .option('--selector <name>', 'an entry of selectors.yml')
    .addOption(
      new Option('--indirect-selection <mode>', 'which tests come with selected nodes').choices([
        'eager',
        'cautious',
        'buildable',
        'empty',
      ]),
    )
    .option(
      '--resource-type <type...>',
      'only these kinds: model, seed, snapshot, source, metric, test, unit_test, all',
    );
}

export function withStalenessFlags(command: Command): Command {
  return command
    .option('--force', 'rebuild the selection even where nothing changed')
    .option('--full-refresh', 'like --force, and rebuild incremental models from no rows')
    .option('--offline', 'let source functions use only what is cached')
    .option('--adopt', 'allow replacing tables and views that slsb did not create');
}

export function withEventTimeFlags(command: Command): Command {
  return command
    .option('--event-time-start <time>', 'build the batches of microbatch models from this date or time on, in UTC')
    .option('--event-time-end <time>', 'and up to, but without, this one');
}

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}

export function seconds(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return Number(text);
}
