import type { makeScratch } from '../support/scratch.ts';

/** Someone else's code and test suite, with a bug that a one-line edit repairs. */
export interface RealProject {
  name: string;
  /** False where a system package is missing. */
  available: boolean;
  /** Lays the project out in `cwd` with its bug, commits it and installs it. Gives the variables of its developer. */
  checkOut(scratch: ReturnType<typeof makeScratch>): Record<string, string>;
  prompt: string;
  verify: string;
  /** What the check prints about the bug, and when it passes. */
  failure: string;
  success: RegExp;
  fix: { edit: string; from: string; to: string };
}
