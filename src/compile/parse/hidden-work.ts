import { codeTokens, type Quoting, readQuery, type Statement, words } from '../../sql/index.js';

/** Statements whose text names all that they read and write. */
const PLAIN_VERBS = words(`
  select insert update delete merge truncate copy export create alter drop comment grant revoke security
  analyze analyse vacuum checkpoint force reindex cluster refresh optimize msck cache uncache lock notify
  set reset use pragma load install attach detach begin start commit end savepoint release rollback`);
const DEFINING_VERBS = words('create alter drop');
/** What a statement can make, change or drop without changing a function, an operator or a type. */
const PLAIN_OBJECTS = words('table view index schema sequence secret policy trigger role user statistics publication');
const SETTING_FUNCTIONS = words('set_config setseed');

/** What the statement is, for a message, if it runs code that its text does not show. */
export function hiddenWork(statement: Statement): string | undefined {
  if (statement.kind !== 'other' || statement.readOnly || PLAIN_VERBS.has(statement.verb)) return undefined;
  return statement.verb === 'do' ? 'a DO block' : statement.verb.toUpperCase();
}

/** Whether it may make, change or drop a function, an operator or a type. */
export function mayDefine(statement: Statement, quoting: Quoting): boolean {
  if (statement.kind !== 'other') return false;
  if (!DEFINING_VERBS.has(statement.verb)) return hiddenWork(statement) !== undefined;
  const head = codeTokens(statement.text.text, quoting).slice(1, 5);
  return statement.writes.length === 0 && !head.some(({ key }) => PLAIN_OBJECTS.has(key));
}

export function isSettingFunction(name: string): boolean {
  return SETTING_FUNCTIONS.has(name);
}

/** Whether it may change a setting without being a SET. A query whose rows nobody gets is run for what it calls. */
export function maySetUnseen(statement: Statement, quoting: Quoting): boolean {
  if (hiddenWork(statement)) return true;
  const { functions } = readQuery(statement.text, quoting);
  return statement.kind === 'query' ? functions.length > 0 : functions.some(isSettingFunction);
}
