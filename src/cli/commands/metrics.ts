import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import { addCommand, toNumber } from '../options.ts';
import { type JsonOption, printJson, printLines } from '../output.ts';
import type { Extras } from '../views/metrics.ts';

type Options = JsonOption &
  Extras & { days?: number; evolution?: boolean; tag?: string; agent?: string; model?: string };

export function addMetricsCommand(program: Command, client: Client): void {
  const evolution = new Option('--evolution', 'what the latest flows and batches came to');
  addCommand(
    program,
    'metrics [project]',
    'time, success and cost of ended tasks',
    'metrics',
    'metrics shop --days 30 --by-bucket --baseline',
    'metrics --agent codex --tag nightly',
    'metrics --evolution',
  )
    .option('-d, --days <n>', `how far back (default ${LIMITS.metricsDays})`, toNumber)
    .option('--tag <tag>', 'only tasks with this tag')
    .option('--agent <name>', "only this agent's tasks")
    .option('--model <name>', "only this model's tasks")
    .option('--by-bucket', 'success rate by duration')
    .option('--by-day', 'figures for each day')
    .option('--baseline', 'average, median and P95 of completed tasks')
    .addOption(evolution.conflicts(['days', 'tag', 'agent', 'model', 'byBucket', 'byDay', 'baseline']))
    .action(async (project: string | undefined, options: Options) => {
      const { describeEvolution, describeMetrics } = await import('../views/metrics.ts');
      const { days, tag, agent, model } = options;
      const view = await (options.evolution
        ? client.call('evolution_log', { project })
        : client.call('metrics', { project, days, tag, agent, model }));
      if (options.json) printJson(view);
      else printLines('entries' in view ? describeEvolution(view.entries) : describeMetrics(view, options));
    });
}
