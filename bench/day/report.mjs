// Turns one database's samples, by event and then by tool, into a Markdown table.
import { summarise } from '../suite/measure.mjs';
import { round, table } from '../suite/report.mjs';
import { FORCED_BUILD, RESPONSES } from './events.mjs';

/** The shares are promised on DuckDB, so only there is one `judged`. */
export function dayTable(samples, tools, judged) {
  const seconds = (event, tool) => samples.get(event)?.[tool] && summarise(samples.get(event)[tool]).seconds;
  const distinct = (event, key) => [...new Set(samples.get(event).slsb.map((sample) => sample[key]))].join(' or ');
  const ours = (event) => {
    const share = seconds(event, 'slsb') / seconds(FORCED_BUILD, 'slsb');
    const verdict = share <= event.share ? ', met' : ', **missed**';
    const limit = event.share ? `${event.share}${judged ? verdict : ''}` : '';
    return [share.toFixed(2), limit, distinct(event, 'built'), distinct(event, 'tested')];
  };
  const hasSlsb = tools.includes('slsb');
  const peers = tools.filter((tool) => tool !== 'slsb');
  return table(
    [
      'Event',
      ...tools,
      ...(hasSlsb ? ["slsb's share", 'At most, on DuckDB', 'Models built', 'Tests run'] : []),
      ...peers.map((peer) => `${peer} ran`),
    ],
    [...samples.keys()].map((event) => [
      event.title,
      ...tools.map((tool) => (seconds(event, tool) ? `${round(seconds(event, tool))} s` : '')),
      ...(hasSlsb ? ours(event) : []),
      ...peers.map((peer) => (seconds(event, peer) ? RESPONSES[peer](event).how : '')),
    ]),
  );
}
