import { type Command, Option } from 'commander';
import type { Client } from '../../client/client.ts';
import { LIMITS } from '../../core/limits.ts';
import { addCommand, toNumber } from '../options.ts';
import type { PilotOptions } from '../run-pilot.ts';

/** Each flag with the argument of `task_pilot` that it sets. */
const FLAGS: [argument: string, flag: string, help: string, isNumber?: true][] = [
  ['tmux_session', '--session <name>', 'the tmux session, or session:window.pane'],
  ['decision_mode', '--decision-mode <mode>', 'rule (default), model or codex'],
  ['max_continue', '--max-continue <n>', `nudges at most (default ${LIMITS.pilotContinues})`, true],
  ['idle_seconds', '--idle-threshold <seconds>', `idle after this long (default ${LIMITS.pilotIdleSeconds})`, true],
  ['poll_seconds', '--poll-interval <seconds>', `between looks (default ${LIMITS.pilotPollSeconds} at most)`, true],
  ['enter_delay_seconds', '--enter-delay <seconds>', `before Enter (default ${LIMITS.enterDelaySeconds})`, true],
  ['history_lines', '--history-lines <n>', `scrollback for the model (default ${LIMITS.historyLines})`, true],
  ['continue_prompt', '--rule-continue-prompt <text>', 'what rule mode types'],
  ['goal', '--goal <text>', 'tells the model when the work is done'],
  ['agent', '--agent <name>', 'whose model decides'],
  ['model', '--model <name>', 'which model decides'],
  ['timeout_seconds', '--timeout <seconds>', `default ${LIMITS.pilotSeconds}`, true],
  ['name', '--name <name>', 'a name for lists'],
  ['notify', '--notify', 'a desktop notice when it ends or blocks'],
  ['dry_run', '--dry-run', 'log decisions and send nothing'],
];

export function addPilotCommand(program: Command, client: Client): void {
  const command = addCommand(
    program,
    'pilot',
    'keep an agent in a tmux session moving',
    'pilot --session work --max-continue 5',
    'pilot --session work --decision-mode model --goal "All tests pass"',
    'pilot --config pilot.json --detach',
  );
  const flags = FLAGS.map(([argument, flag, help, isNumber]) => {
    const option = isNumber ? new Option(flag, help).argParser(toNumber) : new Option(flag, help);
    command.addOption(option);
    return { argument, attribute: option.attributeName() };
  });
  command
    .option('--config <file.json>', 'these settings as JSON; flags win')
    .option('-d, --detach', 'start it and return')
    .addHelpText('after', '\nIn the foreground, type start, stop (pause), status or quit.')
    .action(async (options: PilotOptions) => {
      const { runPilot } = await import('../run-pilot.ts');
      await runPilot(flags, options, client);
    });
}
