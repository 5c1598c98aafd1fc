import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { findAgent, installedAgents } from '../agents/catalog.ts';
import { nameVersion } from '../agents/version.ts';
import { isAuto } from '../core/agent-choice.ts';
import type { Environment } from '../core/environment.ts';
import type { Subject } from '../core/event.ts';
import { FailureError } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import { mapStrings } from '../core/secrets/fields.ts';
import { invocationOf } from './launch.ts';
import type { SessionServices } from './services.ts';

interface Consultation<Answer> {
  instructions: string;
  /** Sent as JSON, so that no text inside it can pass for an instruction around it. Secrets are taken out. */
  data: unknown;
  answer: z.ZodType<Answer>;
}

export interface Consultant {
  /** Preferred where the config's `[reviewer]` names none. */
  agent?: string;
  model?: string;
  /** Use `agent` even where the config names another. */
  isPinned?: boolean;
  env: Environment;
  /** Who pays. */
  subject: Subject;
  signal: AbortSignal;
}

/**
 * Puts one question to a fresh model with no tools, through an agent CLI that the user already has.
 * Gives undefined for a malformed answer, and throws for an outage.
 */
export async function consult<Answer>(
  { instructions, data, answer }: Consultation<Answer>,
  consultant: Consultant,
  services: SessionServices,
): Promise<Answer | undefined> {
  const { env, subject } = consultant;
  const { agent, model } = choose(consultant, services);
  // An empty folder, so that no repository's instructions reach the model.
  const cwd = join(services.home.work, 'empty');
  mkdirSync(cwd, { recursive: true, mode: 0o700 });
  const late = AbortSignal.timeout(LIMITS.oneShotSeconds * 1000);
  const signal = AbortSignal.any([consultant.signal, late]);
  const { $schema: _, ...schema } = z.toJSONSchema(answer, {
    // Strict structured output has no defaults.
    override: ({ jsonSchema }) => delete jsonSchema.default,
  });
  try {
    const invocation = invocationOf(agent, { cwd, model, env, signal, depth: LIMITS.depth }, services);
    const redact = (text: string) => services.store.secrets.redact(text);
    const prompt = JSON.stringify(mapStrings(data, redact, redact), null, 1);
    const project = subject.taskId && services.store.tasks.find(subject.taskId)?.cwd;
    const reply = await agent.adapter
      .ask({ ...invocation, project }, { instructions: redact(instructions), prompt, schema })
      .catch((error) => nameVersion(error, invocation));
    if (reply.spend) services.ledger.charge(subject, agent.name, { model: invocation.model, ...reply.spend });
    return answer.safeParse(reply.answer).data;
  } catch (error) {
    consultant.signal.throwIfAborted();
    if (!late.aborted) throw error;
    throw new FailureError({
      kind: 'model_unavailable',
      message: `${agent.name} gave no answer in ${LIMITS.oneShotSeconds} s. Try again.`,
    });
  }
}

function choose(consultant: Consultant, { config: file, home }: Pick<SessionServices, 'home' | 'config'>) {
  const config = file.lastGood();
  const where = { config, env: consultant.env, home };
  const configured = consultant.isPinned ? {} : config.reviewer;
  if (configured.agent) return { agent: findAgent(configured.agent, where), model: configured.model };
  const preferred = findAgent(isAuto(consultant.agent) ? undefined : consultant.agent, where);
  if (preferred.adapter.isGated) return { agent: preferred, model: configured.model ?? consultant.model };
  return { agent: installedAgents(where).find(({ adapter }) => adapter.isGated) ?? preferred, model: configured.model };
}
