import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { repositoryNotes } from '../agents/repository-notes.ts';
import { LegateError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { clip, oneLine } from '../core/text.ts';
import { type Consultant, consult } from '../sessions/consult.ts';
import type { SessionServices } from '../sessions/services.ts';

interface RoughTask {
  prompt: string;
  cwd: string;
  verify?: string;
  successCriteria?: string;
}

const INSTRUCTIONS = `You turn a rough request into a brief for a coding agent that will work unattended. You have no tools.
You get one JSON object: the request as "prompt", perhaps a "verify" command and "successCriteria" that the user has already chosen, and what is known of the folder.
"name" is a few words. "goal" says what to do, and what to leave alone; keep every detail of the request and add no scope.
"context" holds what the folder shows that the agent should know; never guess at files that are not listed.
"criteria" are a few statements that a reader of the diff could confirm.
"check" is one shell command that exits 0 only if the work is done, made of the project's own tools, or null if none is evident.`;

const answer = z.object({
  name: z.string().catch(''),
  goal: z.string().trim().min(1),
  context: z.string().trim().catch(''),
  criteria: z.array(z.string()).catch([]),
  check: z.string().trim().nullable().catch(null),
});

const manifest = z.object({ scripts: z.record(z.string(), z.string()) });

/** Only a draft: a check runs ungated, so one that a model wrote has to be read by a person first. */
export async function elaborate({ cwd, ...rough }: RoughTask, consultant: Consultant, services: SessionServices) {
  const overrun = services.ledger.overrun(consultant.subject);
  if (overrun) throw new LegateError('limit', overrun.message);
  const data = {
    ...rough,
    prompt: clip(rough.prompt, LIMITS.reviewedDiffBytes),
    files: readdirSync(cwd).slice(0, LIMITS.elaboratedFiles),
    packageScripts: packageScriptsIn(cwd),
    projectNotes: repositoryNotes(cwd, ['AGENTS.md', 'CLAUDE.md', 'README.md']),
  };
  const draft = await consult({ instructions: INSTRUCTIONS, data, answer }, consultant, services);
  if (!draft) throw new LegateError('unavailable', "The model's answer was not a draft. Try again.");
  return {
    name: oneLine(draft.name || draft.goal, 60),
    prompt: draft.context ? `${draft.goal}\n\nContext:\n${draft.context}` : draft.goal,
    success_criteria: draft.criteria.map((criterion) => `- ${criterion}`).join('\n') || rough.successCriteria,
    verify: rough.verify ?? (draft.check || undefined),
  };
}

function packageScriptsIn(cwd: string): Record<string, string> | undefined {
  try {
    const path = join(cwd, 'package.json');
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > LIMITS.repositoryNotesBytes) return undefined;
    return manifest.parse(JSON.parse(readFileSync(path, 'utf8'))).scripts;
  } catch {
    return undefined;
  }
}
