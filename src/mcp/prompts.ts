import { ErrorCode, type GetPromptResult, McpError, type Prompt } from '@modelcontextprotocol/sdk/types.js';

interface Template {
  description: string;
  /** A name that ends in `?` is optional. */
  arguments: Record<string, string>;
  /** The `task` call that it stands for. */
  task(given: Record<string, string | undefined>): Record<string, unknown>;
}

const CONTEXT = { 'context?': 'What the child cannot find out from the files' };
const CHECK = { 'check?': 'A shell command that exits 0 when the work is done' };

const TEMPLATES: Record<string, Template> = {
  delegate_fix: {
    description: 'Have a background agent fix something until a check passes',
    arguments: {
      goal: 'What is broken, and what should happen instead',
      ...CHECK,
      ...CONTEXT,
      'report?': 'What to report back',
    },
    task: ({ context, goal, check, report }) => ({
      prompt: sections({
        Context: context,
        Goal: `${goal}\nFix the cause with the smallest change that does it.`,
        Check: check && `\`${check}\` must pass.`,
        Report: report ?? 'The cause, what you changed, and anything that you noticed and left.',
      }),
      verify: check,
    }),
  },
  analysis: {
    description: 'Have a read-only agent answer a question about the code',
    arguments: { question: 'What to find out', ...CONTEXT },
    task: ({ question, context }) => ({
      prompt: sections({
        Context: context,
        Question: question,
        Report: 'The answer first. Then the evidence, with file and line, and what you could not establish.',
      }),
      agent_type: 'explore',
    }),
  },
  run_and_report: {
    description: 'Have an agent run a command and explain the result',
    arguments: { command: 'What to run', 'focus?': 'What matters in its output' },
    task: ({ command, focus }) => ({
      prompt: sections({
        Goal: `Run \`${command}\`. Change no files, even if it fails.`,
        Report: `Its exit code, ${focus ?? 'the totals'}, and each failure with its likely cause.`,
      }),
    }),
  },
  implementation: {
    description: 'Have a background agent build a feature against stated criteria',
    arguments: { goal: 'What to build', 'criteria?': 'How to tell that it is done', ...CHECK, ...CONTEXT },
    task: ({ goal, criteria, check, context }) => ({
      prompt: sections({
        Context: context,
        Goal: `${goal}\nFollow the conventions of the code around it, and add tests.`,
        Report: 'What you built, how you tested it, and the choices that you made.',
      }),
      verify: check,
      success_criteria: criteria,
    }),
  },
  phases: {
    description: 'Run a larger job as a chain of phases',
    arguments: {
      goal: 'The whole job',
      phases: 'One phase a line',
      'check?': 'A shell command that must pass after each phase',
    },
    task: ({ goal, phases = '', check }) => ({
      route: 'chain',
      verify: check,
      steps: phases
        .split('\n')
        .filter((phase) => phase.trim())
        .map((phase) => ({
          prompt: sections({
            'The whole job': goal,
            'Your phase, and no more': phase.trim(),
            Report: 'What the next phase needs to know.',
          }),
        })),
    }),
  },
  decision: {
    description: 'Have a read-only agent weigh options and recommend one',
    arguments: {
      question: 'What has to be decided',
      'options?': 'The options in view',
      'criteria?': 'What matters most',
    },
    task: ({ question, options, criteria }) => ({
      prompt: sections({
        Decision: question,
        Options: options,
        'What matters': criteria,
        Report: 'One recommendation, the evidence for it in the code, what it costs, and what would change your mind.',
      }),
      agent_type: 'explore',
    }),
  },
};

export function listPrompts(): Prompt[] {
  return Object.entries(TEMPLATES).map(([name, template]) => ({
    name,
    description: template.description,
    arguments: Object.entries(template.arguments).map(([argument, description]) => ({
      name: argument.replace('?', ''),
      description,
      required: !argument.endsWith('?'),
    })),
  }));
}

export function getPrompt(name: string, typed: Record<string, string> = {}): GetPromptResult {
  const template = Object.hasOwn(TEMPLATES, name) ? TEMPLATES[name] : undefined;
  if (!template)
    throw new McpError(ErrorCode.InvalidParams, `Unknown prompt. Use one of ${Object.keys(TEMPLATES).join(', ')}.`);
  const given = Object.fromEntries(Object.entries(typed).filter(([, value]) => value.trim()));
  const missing = Object.keys(template.arguments).find((argument) => !argument.endsWith('?') && !given[argument]);
  if (missing)
    throw new McpError(ErrorCode.InvalidParams, `${name} needs "${missing}": ${template.arguments[missing]}.`);
  const call = template.task(given);
  const text = `Call Legate's ${call.route ? 'task_flow' : 'task'} tool with these arguments, adding what you know that the child will need:\n\n${JSON.stringify(call, null, 2)}\n\nThen do what the reply says. When it has ended, tell me its report, and whether it was verified.`;
  return { description: template.description, messages: [{ role: 'user', content: { type: 'text', text } }] };
}

function sections(parts: Record<string, string | undefined>): string {
  return Object.entries(parts)
    .flatMap(([heading, body]) => (body ? `## ${heading}\n${body}` : []))
    .join('\n\n');
}
