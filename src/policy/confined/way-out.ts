import type { Judgement } from '../context.ts';
import type { Inquiry } from '../inquiry.ts';

const LEAVES = 'It cannot work in the sandbox, so allowing it runs the whole command outside.';
const UNCOVERED = 'No rule covers the rest of the command, which would run outside with it.';
const OTHER_REPOSITORY = 'A rule lets git out only from the top of the workspace.';

/**
 * The verdict on a command that cannot work in the sandbox. All of it would run outside, so it is judged a second
 * time as unconfined, and rules let it out only if they cover every part that has effects.
 */
export function judgeWayOut(confined: Inquiry, unconfined: Inquiry): Judgement {
  const [inside, outside] = [confined.conclude(), unconfined.conclude()];
  const denial = [inside, outside].find(({ verdict }) => verdict === 'deny');
  if (denial) return denial;
  const exits = confined.findings.filter(({ leaves }) => leaves !== undefined);
  const why = (exits.find(({ isLetOut }) => !isLetOut) ?? exits[0])?.reason;
  const base = { onlyReads: false, leavesSandbox: true };
  if (inside.verdict === 'ask') {
    const reason = [...new Set([inside.reason, why, LEAVES])].join(' ');
    return { ...inside, ...base, reason };
  }
  if (outside.verdict === 'ask' || unconfined.hasEffects)
    return { ...base, verdict: 'ask', reason: `${why} ${LEAVES} ${UNCOVERED}` };
  if (confined.usesOtherRepository) return { ...base, verdict: 'ask', reason: `${why} ${LEAVES} ${OTHER_REPOSITORY}` };
  return { ...base, verdict: 'allow', reason: `${inside.reason} It runs outside the sandbox.` };
}
