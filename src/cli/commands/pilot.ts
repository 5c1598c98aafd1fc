import type { Command } from 'commander';
import type { Client } from '../../client/client.ts';
import { addCommand } from '../options.ts';
import type { PilotOptions } from '../run-pilot.ts';

export function addPilotCommand(program: Command, client: Client): void {
  const command = addCommand(
    program,
    'pilot',
    'keep an agent in a tmux session moving',
    'pilot --session work --max-continue 5',
    'pilot --session work --decision-mode model --goal "All tests pass"',
    'pilot --config pilot.json --detach',
  );
  command
    .option('--config <file.json>', 'these settings as JSON; flags win')
    .option('-d, --detach', 'start it and return')
    .addHelpText('after', '\nIn the foreground, type start, stop (pause), status or quit.')
    .action(async (options: PilotOptions) => {
      const { runPilot } = await import('../run-pilot.ts');
      await runPilot(command, options, client);
    });
}
