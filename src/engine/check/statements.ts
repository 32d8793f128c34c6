import { MappedText, mapped, SlsbError } from '../../diagnostics/index.js';
import {
  type CreateStatement,
  codeTokens,
  type OtherStatement,
  parsePlainScript,
  quoteName,
  type Relation,
  type RelationWrite,
  type Token,
  Tokens,
  unquote,
  words,
} from '../../sql/index.js';
import { unlessRefused } from '../../targets/index.js';
import type { Binder } from './binder.js';
import { emptyTable } from './stand-ins.js';
import { bindFully } from './unknown-columns.js';

const CHANGES_ROWS = words('insert update delete merge');
const CHANGES_SESSION = words('set reset load use');
const RUNS_CODE = words('do call execute import');
const TRANSACTION_CONTROL = words('begin start commit end savepoint release');
/** What a later statement may need, and what can be made in a draft without touching a row. */
const OBJECTS = words('schema function macro procedure type domain sequence aggregate collation extension');
const BEFORE_MADE_NAME = words('table view function macro type domain sequence exists');

/** Binds any statement, and gives what it would create or alter to the stand-ins. */
export class Statements {
  /** Lower-case names of what statements may create that only running them would show. */
  readonly unseen = new Set<string>();
  private indexes = 0;

  constructor(private readonly binder: Binder) {}

  async bind(sql: MappedText): Promise<void> {
    const { statements, diagnostics } = parsePlainScript(sql, this.binder.quoting);
    if (diagnostics.length > 0) throw new SlsbError(diagnostics, 'failed');
    for (const statement of statements) {
      if (statement.kind === 'create') await this.create(statement);
      else if (statement.kind === 'other') await this.other(statement);
      else await bindFully(this.binder, statement.text);
    }
  }

  /** `definition` is what follows the name in CREATE TABLE. */
  async define(place: Relation | string, definition: MappedText): Promise<void> {
    const whole = mapped`CREATE TABLE t ${definition}`;
    const [parsed] = parsePlainScript(whole, this.binder.quoting).statements;
    const query = parsed?.kind === 'create' ? parsed.query : undefined;
    const tokens = codeTokens(definition.text, this.binder.quoting);
    if (!query) return void (await this.binder.define(place, withoutForeignKeys(definition, tokens)));
    const columns = await bindFully(this.binder, query);
    const close = tokens[0]?.key === '(' ? tokens.findIndex(({ key }) => key === ')') + 1 : 0;
    const names = definition.slice(0, tokens[close - 1]?.end ?? 0);
    await this.binder.define(place, mapped`${names} ${emptyTable(columns)}`);
  }

  private async create({ database, schema, name, temporary, ifNotExists, definition }: CreateStatement): Promise<void> {
    const relation = this.binder.relationOf([database, schema, name].filter((part) => part !== undefined));
    if (ifNotExists && !temporary && this.binder.exists(relation)) return;
    await this.define(temporary ? relation.name : relation, definition);
  }

  private async other(statement: OtherStatement): Promise<void> {
    const { binder } = this;
    const { verb, text, writes } = statement;
    const tokens = codeTokens(text.text, binder.quoting);
    const keys = tokens.map(({ key }) => key);
    const [write] = writes;
    if (TRANSACTION_CONTROL.has(verb)) return;
    if (CHANGES_ROWS.has(verb)) return void (await bindFully(binder, text));
    if (verb === 'drop') return this.drop(writes);
    if (write?.effect === 'create') return this.unseenBy(text);
    if (write) return this.change(statement, write, tokens);
    if (verb === 'attach') return this.attempt(text, readOnlyAttach(text, tokens));
    if (CHANGES_SESSION.has(verb) && !keys.includes('select') && keys[1] !== 'transaction') return binder.keep(text);
    const kindAt = keys[1] === 'or' ? 3 : 1;
    const isTemporary = keys[kindAt] === 'temp' || keys[kindAt] === 'temporary';
    if (verb === 'create' && OBJECTS.has(keys[kindAt + Number(isTemporary)] ?? '')) {
      const at = tokens[kindAt]?.start ?? 0;
      const home = MappedText.from(`CREATE SCHEMA IF NOT EXISTS ${quoteName(binder.workspace.target.info.schema)}`);
      if (await this.tryToKeep(text.edit([{ start: at, end: at, text: 'TEMPORARY ' }]))) return;
      await this.tryToKeep(home);
      return this.attempt(text, text);
    }
    if (RUNS_CODE.has(verb)) this.unseenBy(text);
    await binder.describe(text);
    const analyzed =
      verb === 'analyze' ? new Tokens(text, binder.quoting).dottedNames().find(({ from }) => from === 1) : undefined;
    if (analyzed?.to === tokens.length) await binder.describe(mapped`SELECT 1 FROM ${text.slice(analyzed.start)}`);
  }

  /** Sets up what later statements may need. Where a session that only reads cannot, the statement is only bound. */
  private async attempt(statement: MappedText, harmless: MappedText): Promise<void> {
    if (await this.tryToKeep(harmless)) return;
    this.unseenBy(statement);
    await this.binder.describe(statement);
  }

  private async tryToKeep(statement: MappedText): Promise<boolean> {
    return (await this.binder.keep(statement).then(() => true, unlessRefused)) ?? false;
  }

  private async drop(writes: readonly RelationWrite[]): Promise<void> {
    for (const { parts } of writes) {
      const relation = this.binder.relationOf(parts);
      const isTemporary = parts.length === 1 && this.binder.standIns.temporary(relation.name);
      await this.binder.forget(isTemporary ? relation.name : relation);
    }
  }

  /** ALTER, CREATE INDEX, COMMENT and the like. Those about columns run on a stand-in, and the rest are only bound. */
  private async change({ verb, text }: OtherStatement, write: RelationWrite, tokens: readonly Token[]): Promise<void> {
    const { binder } = this;
    const keys = tokens.map(({ key }) => key);
    const name = text.slice(write.start, write.end);
    const after = keys.slice(tokens.findLastIndex(({ start }) => start < write.end) + 1);
    if (verb === 'alter' && keys[2] === 'if' && !binder.exists(binder.relationOf(write.parts))) return;
    const columns = await binder.describe(mapped`SELECT * FROM ${name}`);
    if (write.effect === 'rename') {
      const parts = new Tokens(text, binder.quoting).dottedNames().at(-1)?.parts ?? [];
      const moved = { [after[0] === 'set' ? 'schema' : 'name']: binder.relationOf(parts).name };
      return void (await binder.define({ ...binder.relationOf(write.parts), ...moved }, emptyTable(columns)));
    }
    const index = verb === 'create' ? keys.slice(0, 3).indexOf('index') : -1;
    const altersColumns =
      keys[0] === 'alter' &&
      keys[1] === 'table' &&
      ['add', 'drop', 'rename', 'alter'].includes(after[0] ?? '') &&
      !after.includes('references') &&
      (after[0] === 'add' || after[1] !== 'constraint');
    if (index === -1 && !altersColumns && !(verb === 'comment' && keys[2] === 'column')) {
      // A stand-in is always a table, and a statement about a view would not take it.
      if (!keys.slice(1, 4).includes('view')) await binder.describe(text);
      return;
    }
    // Whether an index's name is free depends on what was dropped before, which is not followed here.
    const unnamed = { start: tokens[index]?.end ?? 0, end: tokens[keys.indexOf('on')]?.start ?? 0 };
    const sql = index === -1 ? text : text.edit([{ ...unnamed, text: ` slsb_index_${++this.indexes} ` }]);
    const standIn = await binder.shadow(write.parts, name);
    await binder.run(sql);
    if (altersColumns || keys[1] === 'unique') standIn.changes.push(sql);
  }

  private unseenBy({ text }: Pick<MappedText, 'text'>, depth = 0): void {
    const tokens = codeTokens(text, this.binder.quoting);
    for (const { parts, from: at } of new Tokens(text, this.binder.quoting).dottedNames()) {
      const before = tokens[at - 1]?.key ?? '';
      if (BEFORE_MADE_NAME.has(before) || (before === 'into' && tokens[at - 2]?.key !== 'insert'))
        this.unseen.add(parts.at(-1)?.text.toLowerCase() ?? '');
    }
    for (const { kind, start, end } of depth < 2 ? tokens : [])
      if (kind === 'string') this.unseenBy({ text: unquote(text.slice(start, end)) }, depth + 1);
  }
}

/** Without the option, attaching a file that is missing would create it. */
function readOnlyAttach(text: MappedText, tokens: readonly Token[]): MappedText {
  const open = tokens.find(({ key }) => key === '(');
  const whole = tokens.some(({ key }) => key === 'read_only' || key === 'readonly');
  const isInMemory = tokens.some(({ start, end }) => text.text.slice(start, end) === "':memory:'");
  const afterVerb = (tokens[1]?.key === 'database' ? tokens[1] : tokens[0])?.end ?? 0;
  const again = tokens.some(({ key }) => key === 'exists' || key === 'replace');
  const at = open?.end ?? tokens.at(-1)?.end ?? 0;
  return text.edit([
    ...(again ? [] : [{ start: afterVerb, end: afterVerb, text: ' IF NOT EXISTS ' }]),
    ...(whole || isInMemory ? [] : [{ start: at, end: at, text: open ? 'READ_ONLY, ' : ' (READ_ONLY)' }]),
  ]);
}

/** A temporary table may not refer to a lasting one, and a foreign key changes nothing about binding. */
function withoutForeignKeys(definition: MappedText, tokens: readonly Token[]): MappedText {
  const edits = [];
  for (let at = 0; at < tokens.length; at++) {
    const first = tokens[at];
    const isTableConstraint = first?.key === 'foreign' && tokens[at + 1]?.key === 'key';
    if (!first || (!isTableConstraint && first.key !== 'references')) continue;
    for (let depth = 0; at + 1 < tokens.length; at++) {
      const key = tokens[at + 1]?.key;
      if (depth === 0 && (key === ',' || key === ')')) break;
      depth += key === '(' ? 1 : key === ')' ? -1 : 0;
    }
    edits.push({ start: first.start, end: tokens[at]?.end ?? first.end, text: 'CHECK (true)' });
  }
  return definition.edit(edits);
}
