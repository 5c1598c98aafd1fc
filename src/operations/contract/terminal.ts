import { commandArguments, outputWaitArguments } from '../../tasks/command/arguments.ts';
import { pilotArguments } from '../../tasks/pilot/arguments.ts';
import { type Operation, waitSeconds } from './operation.ts';
import { taskView } from './views.ts';

const commandInput = commandArguments.extend({ ...outputWaitArguments.shape, wait_seconds: waitSeconds });

export const terminalOperations = {
  task_command: {
    description:
      'Run a long shell command (build, tests, server) in detached tmux, with a log. Returns a task_id at once, unless told to wait.',
    input: commandInput,
    advertised: commandInput.omit({ project: true, description: true, priority: true, tags: true, depends_on: true }),
    output: taskView,
    effect: 'repeats',
  },
  task_pilot: {
    description:
      'Keep the interactive agent in an existing tmux session moving: when idle, type continue_prompt (rule) or what a model chooses. Never answers dialogs.',
    input: pilotArguments,
    advertised: pilotArguments.pick({
      tmux_session: true,
      decision_mode: true,
      idle_seconds: true,
      max_continue: true,
      continue_prompt: true,
      dry_run: true,
      goal: true,
    }),
    output: taskView,
    effect: 'repeats',
  },
} satisfies Record<string, Operation>;
