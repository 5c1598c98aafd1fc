import type { Step } from '../rigs/script.ts';

export interface ToolCall {
  name: string;
  args: object;
}

/** A common step, or a call of one of the agent's tools by name. */
type ToolStep = Step | { tool: string; input: object };

/** A step as text or as tool calls, for agents whose one-shot answers are plain text. */
export function plainReply(
  step: ToolStep,
  callFor: (step) => ToolCall | undefined,
): { text?: string; calls: ToolCall[] } {
  if ('say' in step) return { text: step.say, calls: [] };
  if ('answer' in step) return { text: JSON.stringify(step.answer), calls: [] };
  if ('together' in step) return { calls: step.together.flatMap((part) => plainReply(part, callFor).calls) };
  const call = 'tool' in step ? { name: step.tool, args: step.input } : callFor(step);
  if (!call) throw new Error(`This agent has no tool for ${JSON.stringify(step)}`);
  return { calls: [call] };
}
