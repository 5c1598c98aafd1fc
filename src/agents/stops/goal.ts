import * as says from './phrases.ts';

/** Whether an offer is mostly in the goal's own words, and names something that the child has not reported as done. */
export function isPartOfGoal(offer: string, goal: string, reported: string): boolean {
  const clauses = goal.split(/[.!?;]\s|\n|\bbut\b/).filter((clause) => !says.FORBIDS.test(clause));
  const wanted = stemsOf(clauses.join(' '));
  const done = stemsOf(reported);
  const offered = [...stemsOf(offer)];
  const shared = offered.filter((stem) => wanted.has(stem));
  return shared.length * 2 >= offered.length && shared.some((stem) => !done.has(stem));
}

/** "Update", "updates" and "updated" count as one word. */
function stemsOf(text: string): Set<string> {
  const words = text.toLowerCase().match(/[\p{L}\p{N}]{3,}/gu) ?? [];
  const stem = (word: string) => word.replace(/(?<=...)(ing|ed|es|s|e)$/, '').slice(0, 6);
  return new Set(words.filter((word) => !says.FILLER.test(word)).map(stem));
}
