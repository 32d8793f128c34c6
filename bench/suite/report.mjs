// Turns results, by row and then by tool, into Markdown tables and a chart.

const COLUMNS = ['slsb', 'replay', 'scan', 'dbt-core', 'dbt 2', 'SQLMesh'];
export const round = (value) => (value >= 100 ? value.toFixed(0) : value >= 10 ? value.toFixed(1) : value.toFixed(2));
export const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export function timesTable(results) {
  const cell = (result) => {
    if (!result) return '';
    if (result.stopped) return `over ${result.seconds} s`;
    return `${round(result.seconds)} s, ${Math.round(result.megabytes)} MB${result.runs < 3 ? ` (${result.runs})` : ''}`;
  };
  const rows = Object.entries(results).filter(([name]) => name !== 'start-up');
  return table(
    ['Work', ...COLUMNS],
    rows.map(([name, row]) => [name, ...COLUMNS.map((tool) => cell(row[tool]))]),
  );
}

export function targetsTable(results) {
  const rows = [];
  const seconds = (row, tool) => results[row]?.[tool]?.seconds;
  const add = (work, target, value, holds, unit = '') =>
    Number.isFinite(value) && rows.push([work, target, `${round(value)}${unit}`, holds(value) ? 'met' : '**missed**']);
  const atMost = (row, other, limit) =>
    add(row, `at most ${limit} of ${other}`, seconds(row, 'slsb') / seconds(row, other), (value) => value <= limit);
  const faster = (row, peer, factor) => {
    const unit = results[row]?.[peer]?.stopped ? '× or more' : '×';
    add(
      row,
      factor === 1 ? `faster than ${peer}` : `${factor} times faster than ${peer}`,
      seconds(row, peer) / seconds(row, 'slsb'),
      (value) => value >= factor,
      unit,
    );
  };
  for (const row of Object.keys(results)) {
    if (/^compile, 10?,000/.test(row))
      for (const [peer, factor] of [
        ['dbt-core', 20],
        ['dbt 2', row.includes('10,000') ? 3.3 : 1],
      ])
        faster(row, peer, factor);
    if (/^first build, 1,000 (wide|deep)/.test(row)) {
      atMost(row, 'replay', row.endsWith('PostgreSQL') ? 2 : 0.9);
      faster(row, 'dbt-core', row.endsWith('PostgreSQL') ? 5 : 10);
    }
    if (/^nothing changed, 1,000/.test(row)) {
      atMost(row, 'replay', row.endsWith('PostgreSQL') ? 0.4 : 0.2);
      for (const peer of ['dbt-core', 'SQLMesh']) faster(row, peer, 1);
    }
    if (row.startsWith('first build, heavy')) atMost(row, 'replay', 1.05);
    if (row.includes('10,000')) {
      add(
        row,
        'at most 10 times the time of 1,000',
        seconds(row, 'slsb') / (seconds(row, 'tenth') ?? seconds(row.replace('10,000', '1,000'), 'slsb')),
        (value) => value <= 10,
        '×',
      );
      if (row.startsWith('compile'))
        add(row, 'under 500 MB', results[row].slsb?.megabytes, (value) => value < 500, ' MB');
    }
  }
  atMost('start-up', 'node -e 0', 1.5);
  return table(['Work', 'Target', 'Measured', ''], rows);
}

/** Bars of each tool's time for the rows of 1,000 wide models. */
export function chart(results) {
  const [left, width, line] = [90, 520, 20];
  const parts = [];
  let y = 8;
  for (const [name, row] of Object.entries(results).filter(([title]) => /^(?!one model).* 1,000 wide/.test(title))) {
    const tools = COLUMNS.filter(
      (tool) => row[tool] && tool !== 'scan' && !(tool === 'replay' && name.startsWith('nothing')),
    );
    const longest = Math.max(...tools.map((tool) => row[tool].seconds));
    y += line;
    parts.push(`<text x="12" y="${y}" font-weight="600">${name.replace('1,000 wide', '1,000 models')}</text>`);
    for (const tool of tools) {
      const length = Math.max(2, (width * row[tool].seconds) / longest).toFixed(1);
      y += line;
      parts.push(
        `<text x="${left - 8}" y="${y}" text-anchor="end">${tool}</text>`,
        `<rect x="${left}" y="${y - 12}" width="${length}" height="15" rx="2" fill="${tool === 'slsb' ? '#1a7f64' : '#b4bcc6'}"/>`,
        `<text x="${left + Number(length) + 6}" y="${y}">${row[tool].stopped ? 'over ' : ''}${round(row[tool].seconds)} s</text>`,
      );
    }
    y += line / 2;
  }
  const size = `width="700" height="${y + 8}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#1f2328">\n<title>Seconds for 1,000 models, by tool</title>\n<rect ${size} rx="6" fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}
