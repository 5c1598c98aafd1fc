import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { byteLength } from '../../core/text.ts';

/** `json` is as the child wrote it. */
type Answer = { json: string; value: unknown } | { problem: string };

const FENCE = /^ {0,3}(`{3,})([^`]*)$/;
/** How many lines that open with a bracket are tried as the start of an answer without a fence. */
const BARE_STARTS = 20;

/** The JSON that a message ends with, or else its last block of JSON. An earlier one may be a draft, and never counts. */
export function answerIn(message: string): Answer {
  const text = message.trim();
  const starts = [...text.matchAll(/^[[{]/gm)].map(({ index }) => index).slice(-BARE_STARTS);
  const bare = [0, ...starts].map((start) => parse(text.slice(start))).find((answer) => 'json' in answer);
  const block = lastJsonBlock(text);
  const answer = bare ?? (block === undefined ? undefined : parse(block.trim()));
  if (!answer) return { problem: 'it holds no JSON' };
  if ('problem' in answer) return answer;
  if (byteLength(answer.json) > LIMITS.outputBytes) return { problem: `it is over ${LIMITS.outputBytes / 1024} KB` };
  return isDeeper(answer.value, LIMITS.outputNesting)
    ? { problem: `it nests over ${LIMITS.outputNesting} deep` }
    : answer;
}

/** Whatever its strings say, such a message is neither a question nor a proposal. */
export function endsWithAnswer(message: string): boolean {
  const answer = answerIn(message);
  return 'json' in answer && /^[\s`]*$/.test(message.slice(message.lastIndexOf(answer.json) + answer.json.length));
}

/** For a text that goes together with the answer itself. */
export function withoutAnswer(text: string, message: string): string {
  const answer = answerIn(message);
  const start = 'json' in answer ? text.lastIndexOf(answer.json) : -1;
  return start < 0 || !('json' in answer)
    ? text
    : `${text.slice(0, start)}(see output)${text.slice(start + answer.json.length)}`;
}

function lastJsonBlock(text: string): string | undefined {
  let open: { fence: string; isJson: boolean; lines: string[] } | undefined;
  let last: string | undefined;
  for (const line of text.split('\n')) {
    const [, fence, label = ''] = FENCE.exec(line) ?? [];
    if (!open) open = fence ? { fence, isJson: /^(json)?$/i.test(label.trim()), lines: [] } : undefined;
    else if (!fence?.startsWith(open.fence) || label.trim()) open.lines.push(line);
    else [last, open] = [open.isJson ? open.lines.join('\n') : last, undefined];
  }
  // One that is never closed may have been cut short, and must not let a draft before it count.
  return open?.isJson ? open.lines.join('\n') : last;
}

function parse(json: string): Answer {
  try {
    return { json, value: JSON.parse(json) };
  } catch (error) {
    return { problem: `it is not valid JSON (${messageOf(error)})` };
  }
}

function isDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeper(inner, levels - 1));
}
