import { HostObject, type Value } from '../../../render/template/index.js';
import { datetimeModule } from './datetime.js';
import { ITERTOOLS } from './itertools.js';
import { PYTZ } from './pytz.js';
import { RE } from './re.js';

/** dbt's `modules`. `onClock` is called when a template reads the time. */
export function modules(onClock: () => void): Value {
  return new HostObject('modules', { datetime: datetimeModule(onClock), pytz: PYTZ, re: RE, itertools: ITERTOOLS });
}
