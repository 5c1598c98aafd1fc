// `npm run bench [-- GROUP…]`: each measure beside its baseline, as a Markdown table. Linux only.
import { cpus, loadavg, totalmem } from 'node:os';
import { calls, jobs, start } from './calls.ts';
import { gate, request } from './gate.ts';
import { flood, idle, sessions } from './load.ts';
import type { Row } from './measure.ts';
import { sandbox } from './sandbox.ts';
import { scale } from './scale.ts';
import { unblocked } from './unblocked.ts';
import { hugeWorkspace, workspace } from './workspace.ts';

const GROUPS = {
  start,
  calls,
  gate,
  request,
  sandbox,
  jobs,
  scale,
  unblocked,
  sessions,
  flood,
  idle,
  workspace,
  'huge-workspace': hugeWorkspace,
};

const figure = (value: number) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : String(Number(value.toPrecision(value >= 10 ? 3 : 2)));

function lineFor({ measure, value, unit, baseline, target }: Row): string {
  const judged = baseline ? value / baseline.value : value;
  const [relation, bound] = 'atMost' in target ? ['≤', target.atMost] : ['≥', target.atLeast];
  const isMet = relation === '≤' ? judged <= bound : judged >= bound;
  const against = baseline ? `${figure(baseline.value)} ${unit}, ${baseline.name} | ${judged.toFixed(2)}×` : '|';
  return `| ${measure} | ${figure(value)} ${unit} | ${against} | ${relation} ${bound}${baseline ? '×' : ''} | ${isMet ? 'yes' : '**no**'} |`;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS);
if (names.some((name) => !(name in GROUPS))) throw new Error(`The groups are: ${Object.keys(GROUPS).join(', ')}.`);
const memory = Math.round(totalmem() / 2 ** 30);
console.log(
  `${cpus().length} × ${cpus()[0].model}, ${memory} GB, Node ${process.versions.node}, load ${loadavg()[0].toFixed(1)}\n`,
);
console.log('| Measure | Legate | Baseline | Ratio | Target | Met |\n|---|---|---|---|---|---|');
for (const name of names) for (const row of await GROUPS[name]()) console.log(lineFor(row));
