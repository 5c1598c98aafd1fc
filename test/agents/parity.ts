import type { Launch } from '../../src/agents/agent.ts';
import type { ModelRequest, Step } from '../support/rigs/script.ts';
import { writeFiles } from '../support/scratch.ts';
import { harness, type Subject } from './harness.ts';

export const PARITY_PROMPT = 'Do the work.';

/** A word of this shape in a file shows whether the file reached the model. */
const MARK = /\bMARK_[A-Z0-9_]+\b/g;

interface ParityCase {
  /** The repository. Each instruction has its own mark, such as `MARK_RULE`. */
  files: Record<string, string>;
  /** Files in the user's home. */
  homeFiles?: Record<string, string>;
  /** Whatever else both runs need, such as trust in the folder. */
  prepare?(h: Awaited<ReturnType<typeof harness>>): void;
  /** The arguments with which a person runs the CLI on `PARITY_PROMPT`. */
  byHand: string[];
  /** What the model does in both runs, before it says "done". */
  steps?: Step[];
  /** Where the agent names tools in its text instead of sending them, this finds those too. */
  toolsOf?(request: ModelRequest): string[];
  launch?: Partial<Launch>;
}

/** Runs a real CLI through Legate and by hand, on one repository and one scripted model. Says what its model saw. */
export async function compareWithByHand(subject: Subject, parity: ParityCase) {
  let steps: Step[] = [];
  const h = await harness(subject, { script: () => steps.shift() ?? { say: 'done' } });
  h.commit(parity.files);
  writeFiles(h.home, parity.homeFiles ?? {});
  parity.prepare?.(h);

  async function seenIn(run: () => Promise<void>) {
    steps = [...(parity.steps ?? [])];
    const before = h.rig.requests.length;
    await run();
    const requests = h.rig.requests.slice(before);
    if (requests.length === 0) throw new Error('The model was never called.');
    const all = (pick: (request: ModelRequest) => string[]) => [...new Set(requests.flatMap(pick))].sort();
    return {
      requests,
      marks: all(({ whole }) => whole.match(MARK) ?? []),
      tools: all(parity.toolsOf ?? (({ tools }) => tools)),
    };
  }

  // First, so that nothing which the run by hand leaves behind can help it.
  const legate = await seenIn(async () => {
    const child = await h.start(parity.launch, { allowsAll: true });
    child.send(PARITY_PROMPT);
    await child.turnEnd();
    await child.connection.close();
  });
  const byHand = await seenIn(async () => {
    const { command, cwd, env, spawn } = h.invocation;
    const child = spawn({ command: [...command, ...parity.byHand], cwd, env });
    child.stdin.end();
    child.stdout.resume();
    const exit = await child.exited;
    if (exit.code !== 0) throw new Error(`By hand it failed: ${JSON.stringify(exit)} ${child.stderrTail()}`);
  });

  const only = (one: string[], other: string[]) => one.filter((item) => !other.includes(item));
  return {
    legate,
    byHand,
    /** Each of these belongs in the table in docs/agents.md. */
    differences: {
      lostMarks: only(byHand.marks, legate.marks),
      addedMarks: only(legate.marks, byHand.marks),
      lostTools: only(byHand.tools, legate.tools),
      addedTools: only(legate.tools, byHand.tools),
    },
  };
}
