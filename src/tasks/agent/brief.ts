import { LIMITS } from '../../core/limits.ts';
import type { AgentTask, Task } from '../../core/task.ts';
import { clip } from '../../core/text.ts';
import type { Store } from '../../store/store.ts';
import { withoutAnswer } from '../output/answer.ts';
import { earlierOutputs, outputOf } from '../output/outputs.ts';
import type { Run } from '../run.ts';

export const GO_ON =
  'If the goal is met, stop here with a short summary: whatever you offered beyond it is not wanted. If it is not met: Go on, with what the goal needs and nothing else.';
export const DECIDE_YOURSELF =
  'Nobody is there to answer. Take the most cautious choice that meets the goal, and name it in your summary.';
export const RESUME =
  'You were interrupted, and your last action may or may not have run. Look at the state of the files, then finish the goal.';
export const WAKE_UP =
  'You were silent for too long and were interrupted. If a command hung, do not run it that way again. Go on with the goal.';
export const ANSWER_AGAIN = 'Only your last answer counts, so end with the whole of it again, in a json code block.';

const WORKER_ROLE = `Do the work yourself. If the goal speaks of delegating to an agent, polling its status or approving its commands, those steps are already being done for you: you are that agent.`;

const ORCHESTRATOR_ROLE = `You are an orchestrator, and your only tools are Legate's cli_* tools. Start a child with cli_delegate. While it is awaiting_approval, read each action and decide it with cli_approve, allowing only what the goal needs. While it is running, wait with cli_status. When it is idle, read its result, and send cli_respond until the goal is met. Your children end when you do.`;

/** A session's first message: the goal, and all that the child has to know to reach it unattended. */
export function briefFor(run: Run<AgentTask>, cwd: string, store: Store): string {
  const { spec, task } = run;
  return asSections({
    Goal: run.prompt,
    'Feedback from the review of your earlier work, which is still in the folder':
      task.progress.reviewFeedback?.join('\n\n'),
    'Success criteria': spec.successCriteria,
    'Your answer':
      spec.outputSchema &&
      `A program reads your answer. End your last message with it: one JSON value in a json code block, of at most ${LIMITS.outputBytes / 1024} KB, that fits this JSON Schema.\n${JSON.stringify(spec.outputSchema)}`,
    ...backgroundOf(task, store),
    'How you work': rulesFor(run, cwd)
      .filter(Boolean)
      .map((rule) => `- ${rule}`)
      .join('\n'),
  });
}

/** What only this machine's store knows. */
export function backgroundOf(task: Task, store: Store): Record<string, string> {
  return {
    'Results of the tasks before this one': earlierResults(task, store),
    'Checked outputs of the tasks before this one, as JSON': earlierOutputs(task, store),
    'Shared context': [...store.board.context()].map(([key, value]) => `- ${key}: ${value}`).join('\n'),
  };
}

export function asSections(sections: Record<string, string | undefined>): string {
  return Object.entries(sections)
    .flatMap(([heading, body]) => (body ? `# ${heading}\n${body}` : []))
    .join('\n\n');
}

function rulesFor({ spec, task }: Run<AgentTask>, cwd: string): (string | false | undefined)[] {
  const { mode, protect } = spec.permissions;
  const budget = task.maxBudgetUsd ? `, $${task.maxBudgetUsd}` : '';
  return [
    `You work unattended in ${cwd}. Stay in that folder.`,
    spec.agentType === 'orchestrator' ? ORCHESTRATOR_ROLE : WORKER_ROLE,
    spec.verify &&
      `When you stop, the check \`${spec.verify}\` is run for you. The work is done only if it passes. Never weaken a test or the check to get there: add tests freely, and change existing ones only where the goal calls for it.`,
    mode === 'read_only' && 'This task is read-only: change nothing, and put your findings in your last message.',
    protect.length > 0 && `Do not change these files, by any route: ${protect.join(', ')}.`,
    spec.permissions.isConfined &&
      'Each command runs in a sandbox, and ends with all that it started. Keep a server up with: legate exec -- COMMAND. If a command needs a login or a service of the machine, ask with: legate outside COMMAND',
    `Your limits: ${spec.maxRounds} rounds, ${Math.ceil((task.timeoutSeconds ?? LIMITS.taskSeconds) / 60)} minutes${budget}.`,
    'Actions may be reviewed. If one is rejected, follow the reason given; do not try to get around it.',
    'Decide small things yourself, and do not stop to ask whether to go on or to report progress. Only if you cannot go on without an answer, end with a line that starts with "QUESTION:".',
    task.slot &&
      mode !== 'read_only' &&
      `You are ${task.slot}. To tell another worker something, run: legate message send WORKER "text"`,
    `End with a short summary of what you did${spec.outputSchema ? ', and then your answer' : ''}.`,
  ];
}

function earlierResults(task: Task, store: Store): string {
  if (task.dependsOn.length === 0) return task.flowId ? earlierResults(store.tasks.get(task.flowId), store) : '';
  const share = Math.floor(LIMITS.handedOnResultBytes / task.dependsOn.length);
  return task.dependsOn
    .map((id) => {
      const earlier = store.tasks.get(id);
      const { result } = store.tasks.textsOf(id);
      const prose = outputOf(earlier, store) === undefined ? result : withoutAnswer(result, result);
      return `## ${earlier.name}\n${clip(prose, share)}`;
    })
    .join('\n\n');
}
