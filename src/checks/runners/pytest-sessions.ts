export const HEADER = /^=+ test session starts =+$/;
export const TALLY = /^(?:=+ )?((?:\d+ [a-z ]{4,20}, )*\d+ [a-z ]{4,20}|no tests ran) in \d[\d.]*(?:s| seconds)\b/;
const OUTCOMES = /passed|failed|skipped|deselected|error|warning|no tests ran/;
export const PROGRESS = /^(?:\S+\.\w+ )?([.FEsxXR]+) +\[ *(\d+%|\d+\/\d+)\]$/;
export const VERBOSE = /^([^\s:]+::.*?) (?:<- \S+ )?(PASSED|FAILED|ERROR|SKIPPED|XFAIL|XPASS)\b/;
export const OUTCOME_FIRST =
  /^(?:\[gw\d+\] (?:\[ *\d+%\] )?)?(PASSED|FAILED|ERROR|SKIPPED|XFAIL|XPASS|SUBFAIL\w*(?:\[.*?\] ?)?(?:\(.*?\))?) ([^\s[].*)$/;

interface Session {
  start: number;
  end: number;
  tally?: string;
}

/** Of several tallies with no new start between them, the last is pytest's own. */
export function sessionsIn(lines: string[]): Session[] {
  const sessions: Session[] = [];
  let current: Session | undefined;
  let isCaptured = false;
  let isInner = false;
  let isOver = true;
  for (const [index, line] of lines.entries()) {
    const tally = TALLY.exec(line)?.[1];
    const isHeader = HEADER.test(line);
    // A test of a plugin runs a whole session, which is shown as its captured output.
    if (isInner || (isHeader && isCaptured && !isOver)) {
      isInner = !tally;
      lines[index] = '';
      continue;
    }
    const isProgress = PROGRESS.test(line);
    const isSection = /^=+ (ERRORS|FAILURES|short test summary info) =+$/.test(line);
    const isTally = tally !== undefined && OUTCOMES.test(tally);
    // With -q, a run that gets to no test prints no progress.
    const isIdleRun = isTally && !isCaptured && !/passed|failed/.test(tally);
    if (isHeader || (isOver && (isProgress || isIdleRun)) || (!current && (isSection || isTally))) {
      current = { start: index, end: index };
      sessions.push(current);
      isCaptured = false;
      isOver = false;
    }
    if (!current) continue;
    if (/^-+ Captured /.test(line)) isCaptured = true;
    if (isSection && isCaptured) current.tally = undefined;
    if (isSection) isCaptured = false;
    if (isTally) current.tally = tally;
    if (isTally || isSection) isOver = isTally;
    const isResult = !isOver && (VERBOSE.test(line) || OUTCOME_FIRST.test(line));
    if (isTally || isProgress || isSection || isResult) current.end = index;
  }
  return sessions;
}
