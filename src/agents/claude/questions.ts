import { z } from 'zod';

const Question = z.object({
  question: z.string(),
  options: z.array(z.object({ label: z.string(), description: z.string().optional() })).default([]),
  multiSelect: z.boolean().optional(),
});

const Questions = z.object({ questions: z.array(Question) });

/** Puts the questions of one AskUserQuestion call one by one. Gives the answers by question, as the tool takes them. */
export async function answersTo(
  input: unknown,
  ask: (text: string) => Promise<string>,
  withdrawn: AbortSignal,
): Promise<Record<string, string>> {
  const answers: [string, string][] = [];
  for (const question of Questions.parse(input).questions) {
    withdrawn.throwIfAborted();
    answers.push([question.question, await ask(spellOut(question))]);
  }
  return Object.fromEntries(answers);
}

function spellOut({ question, options, multiSelect }: z.infer<typeof Question>): string {
  const lines = options.map(({ label, description }) => `- ${label}${description ? `: ${description}` : ''}`);
  return [question, ...lines, ...(multiSelect ? ['Several can be chosen.'] : [])].join('\n');
}
