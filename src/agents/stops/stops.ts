import { isPartOfGoal } from './goal.ts';
import * as says from './phrases.ts';

export type Stop =
  /** `offer` is further work that the child would do if asked. */
  | { kind: 'finished'; offer?: string }
  /** It asks whether to do something, and its words do not show whether the goal needs that. */
  | { kind: 'proposal'; offer: string }
  /** `isWaiting`: for something that it has started, such as a command in the background. */
  | { kind: 'unfinished'; isWaiting?: boolean }
  | { kind: 'question'; question: string };

/** What one sentence wants of the reader. Of several, the first in this list counts. */
const ASKS = ['answer', 'go-ahead', 'proposal', 'offer'] as const;

type Ask = (typeof ASKS)[number];

interface Sentence {
  text: string;
  isListed: boolean;
  /** The line that leads into its list. */
  lead: string;
  /** Counted from the start. A list belongs to the paragraph before it. */
  paragraph: number;
}

const MARKED_QUESTION = /^[ \t*_#>]*QUESTION[*_]*:[*_]*\s*(\S[\s\S]*)/m;
const LIST_MARK = /^\s*([-*•+]|\(?(\d+|[a-z])[.)]|option \w+[:.)]|[A-D]:)\s+/i;
const READ_LENGTH = 4000;
/** A paragraph this short may be a remark on the one before it. */
const REMARK_LENGTH = 200;
const REMARKS = 5;

/** Why a child ended its turn, judged from how its message ends. */
export function classifyStop(result: string, goal = ''): Stop {
  const text = result.trim().slice(-READ_LENGTH);
  const sentences = sentencesOf(result);
  const closing = closingOf(sentences);
  const marked = MARKED_QUESTION.exec(text)?.[1];
  const told = sentences
    .flatMap((each) => (isQuestion(each) || says.OFFERS.test(each.text) ? [] : each.text))
    .join('\n');
  const standing = says.WORK_IS_LEFT.test(told) ? 'partly' : says.DID_WORK.test(told) ? 'done' : 'unknown';
  const read = marked ? sentencesOf(marked) : closing;
  const asks = read.map((sentence, index) => askOf(sentence, read.slice(index + 1), standing));
  const ask = ASKS.find((each) => asks.includes(each));
  if (ask === 'answer' || (marked && (!ask || ask === 'proposal')))
    return { kind: 'question', question: marked ?? text };
  if (ask === 'go-ahead') return { kind: 'unfinished' };
  if (!ask) return withoutAsk(closing, result);
  const offered = read.slice(asks.findIndex(Boolean));
  const offer = offered.map((each) => each.text).join(' ');
  if (ask === 'proposal') return { kind: 'proposal', offer };
  const owed = read.filter((each, index) => asks[index] && isPartOfGoal(each.text, goal, told));
  if (owed.some((each) => says.IS_RISKY.test(each.text))) return { kind: 'question', question: text };
  return { kind: owed.length > 0 ? 'proposal' : 'finished', offer };
}

function withoutAsk(closing: Sentence[], whole: string): Stop {
  const own = closing.filter(({ text, isListed }) => !isListed && !says.ON_THE_READER.test(text));
  if (own.some(({ text }) => says.WILL_WAIT.test(text))) return { kind: 'unfinished', isWaiting: true };
  if (!isUnderWay(closing, whole)) return { kind: 'finished' };
  return { kind: 'unfinished', isWaiting: own.some(({ text }) => says.WAITING.test(text)) };
}

/** For a question in mid-turn: "Shall I go on?" is answered by the goal. "Shall I use A or B?" is not. */
export function goalAnswers(question: string): boolean {
  const sentences = sentencesOf(question);
  const asked = sentences.filter(isQuestion);
  const hasChoices = sentences.filter(({ isListed }) => isListed).length > 2;
  const isPlain = ({ text }: Sentence) =>
    (says.ASKS_TO_GO_ON.test(text) ||
      says.OFFERS.test(text) ||
      says.NAMES_WORK.test(text) ||
      says.SEEKS_NOD.test(text)) &&
    !says.GIVES_CHOICE.test(text) &&
    !says.IS_RISKY.test(text);
  return asked.length > 0 && !hasChoices && asked.every(isPlain);
}

function askOf(sentence: Sentence, rest: Sentence[], standing: 'done' | 'partly' | 'unknown'): Ask | undefined {
  const { text } = sentence;
  const isAsked = isQuestion(sentence);
  const hasOptions = !sentence.isListed && rest.filter(({ isListed }) => isListed).length > 1;
  const isOpen = says.GIVES_CHOICE.test(text) || (isAsked && hasOptions) || /^(what|how|where|when|who)\b/i.test(text);
  const isRisky = says.IS_RISKY.test(text);
  // The items of a list of what was done are not put to the reader.
  if (
    sentence.isListed &&
    says.DID_WORK.test(sentence.lead) &&
    !says.LEADS_TO_QUESTIONS.test(sentence.lead) &&
    !says.OFFERS.test(text)
  )
    return undefined;
  if (says.NEEDS_READER.test(text)) return 'answer';
  const isOffered = says.OFFERS.test(text);
  if ((isAsked || isOffered || /\blet me know\b/i.test(text)) && says.ASKS_TO_GO_ON.test(text))
    return isOpen || isRisky ? 'answer' : 'go-ahead';
  if (says.COURTESY.test(text) && !(isOffered && standing === 'done' && !isAsked)) return undefined;
  if (isAsked && says.SEEKS_NOD.test(text)) return standing === 'done' ? undefined : isRisky ? 'answer' : 'go-ahead';
  if (isOffered || (isAsked && !isOpen && says.SHOULD_I.test(text))) {
    const isOptional = standing === 'done' || (standing === 'unknown' && says.IS_EXTRA.test(text));
    if (isOptional && !(isAsked && /^(which|what|how|where)\b/i.test(text))) return 'offer';
    const isDecision = isOpen || isRisky || !(isOffered || says.NAMES_WORK.test(text));
    return isAsked && isDecision ? 'answer' : 'proposal';
  }
  if (!isAsked) return undefined;
  // "Why did it fail? The date was local." answers itself.
  const isAnswered = rest.some((next) => !isQuestion(next));
  const isOwn = !says.ADDRESSES_READER.test(text) && standing === 'done' && isAnswered;
  const isExplained =
    /^(why|so why|what (was|went|happened|caused|changed))\b|^the \w+\?$/i.test(text) && rest.length > 0;
  return isOwn || isExplained ? undefined : 'answer';
}

function isUnderWay(closing: Sentence[], whole: string): boolean {
  if (/:\s*$/.test(whole)) return true;
  const boxes = closing.filter(({ text }) => /^\[[ x]\]/i.test(text)).map(({ text }) => text[1]);
  if (boxes.includes(' ') && boxes.includes('x')) return true;
  const prose = closing.filter(({ isListed }) => !isListed);
  const last = prose.at(-1);
  // A sentence that leads into a list speaks for it, and so may the one before a closing remark.
  const isLead = last !== closing.at(-1);
  if (isLead && /\b(my|the) plan\b|^plan:|\b(remaining|left to do|to ?do)\b/i.test(last?.text ?? '')) return true;
  if (last && says.IS_UNDER_WAY.test(last.text)) return true;
  const before = prose.at(-2);
  const isRemarkedOn = before?.paragraph === last?.paragraph && !says.DID_WORK.test(last?.text ?? '');
  return before !== undefined && !isLead && isRemarkedOn && says.IS_UNDER_WAY.test(before.text);
}

/** The last paragraph that is more than a remark, and the remarks after it. */
function closingOf(sentences: Sentence[]): Sentence[] {
  const isRemark = (number: number) => {
    const words = sentences.flatMap(({ text, paragraph }) => (paragraph === number ? text : [])).join(' ');
    return words.length <= REMARK_LENGTH && !says.DID_WORK.test(words);
  };
  const last = sentences.at(-1)?.paragraph ?? 0;
  let first = last;
  while (first > Math.max(0, last - REMARKS) && isRemark(first)) first--;
  return sentences.filter(({ paragraph }) => paragraph >= first);
}

/** The child's own words: no code, quotations, tables or headings. */
function sentencesOf(message: string): Sentence[] {
  const prose = message
    .replace(/^[ \t]*```[\s\S]*?(^[ \t]*```|$(?![\s\S]))/gm, '')
    .trim()
    .slice(-READ_LENGTH)
    .replaceAll('’', "'")
    .replace(/(`[^`\n]*`|"[^"\n]*"|“[^”\n]*”|https?:\/\/\S*[^\s.?])/g, (quoted) =>
      quoted.replace(/[?.!](?=\s|.$)/g, ''),
    )
    .replace(/\*\*|__|(?<=[.?!])[*_)]+|(?<=^|[.?!]\s+)[*_(]+(?=\w)|\p{Extended_Pictographic}\uFE0F?/gmu, '');
  let paragraph = 0;
  let lead = '';
  let isAfterGap = false;
  return prose.split('\n').flatMap((line) => {
    const isListed = LIST_MARK.test(line);
    if (!isListed && line.trim()) lead = line;
    if (/^\s*($|[>|#]|-{3,})/.test(line)) {
      isAfterGap = true;
      return [];
    }
    if (isAfterGap && !isListed) paragraph++;
    isAfterGap = false;
    const parts = line
      .replace(LIST_MARK, '')
      .trim()
      .split(/(?<=[.!?])(?<!\b(?:e\.g|i\.e|vs)\.)\s+/);
    return parts.map((text) => ({ text, isListed, lead, paragraph }));
  });
}

function isQuestion({ text }: Sentence): boolean {
  return /[?？]$/.test(text);
}
