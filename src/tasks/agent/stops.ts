export type Stop = { kind: 'finished' } | { kind: 'unfinished' } | { kind: 'question'; question: string };

const MARKED_QUESTION = /^[\s*_#>]*QUESTION[*_]*:[*_]*\s*(\S[\s\S]*)/m;
const ASKS_LEAVE =
  /\b((shall|should|may|can) (i|we) (now )?(continue|proceed|go (on|ahead)|start|begin|keep|move on|apply|implement|make|fix|run|do)|(do you want|would you like|want) me to|(ok|okay|ready) to (continue|proceed)|(sounds?|looks?) good|anything else)\b|^(continue|proceed)\?$/i;
const OFFERS_CHOICE = /\b(which|or)\b/i;
const PROMISES_MORE =
  /\b((next|now|then),? i('ll| will|'m going to| am going to)|i('ll| will) (now|next|continue|proceed|start|begin)|let me (now |next )?(continue|proceed|start|begin|check|look|run|fix)|still (working|in progress)|let me know (if|when) (i should|i can|you('d like| want) me to) (continue|proceed|go))\b/i;

/** Why a child ended its turn, judged from how its message ends. */
export function classifyStop(result: string): Stop {
  const text = result.trim().slice(-4000).replaceAll('’', "'");
  const marked = MARKED_QUESTION.exec(text)?.[1];
  if (marked) return onlyAsksLeave(marked) ? { kind: 'unfinished' } : { kind: 'question', question: marked };
  const ending = sentencesOf(text).at(-1) ?? '';
  if (ending.endsWith('?'))
    return onlyAsksLeave(closingQuestions(text)) ? { kind: 'unfinished' } : { kind: 'question', question: text };
  return { kind: PROMISES_MORE.test(ending) ? 'unfinished' : 'finished' };
}

/** "Shall I go on?" has only one answer. "Shall I use A or B?" does not. */
export function onlyAsksLeave(question: string): boolean {
  const questions = sentencesOf(question).filter((sentence) => sentence.includes('?'));
  return questions.length > 0 && questions.every(asksLeave);
}

function asksLeave(asked: string): boolean {
  return (
    ASKS_LEAVE.test(asked) &&
    !OFFERS_CHOICE.test(asked) &&
    !/\b(delet|drop|remov|overwrit|push|publish|deploy)/i.test(asked)
  );
}

/** The questions with which a text ends. */
function closingQuestions(text: string): string {
  const sentences = sentencesOf(text);
  return sentences.slice(sentences.findLastIndex((sentence) => !sentence.endsWith('?')) + 1).join('\n');
}

function sentencesOf(text: string): string[] {
  return text.replace(/[\s*_]+$/, '').split(/(?<=[.!?])\s+|\n/);
}
