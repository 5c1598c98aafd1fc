import { execa } from 'execa';
import { FailureError } from '../core/failure.ts';
import { LIMITS } from '../core/limits.ts';
import type { Invocation } from './agent.ts';

type Program = Pick<Invocation, 'command' | 'env'>;

export async function versionOf({ command: [program = '', ...args], env }: Program): Promise<string | undefined> {
  const options = { env, extendEnv: false, stdin: 'ignore', reject: false } as const;
  const { stdout } = await execa(program, [...args, '--version'], {
    ...options,
    timeout: LIMITS.agentStartSeconds * 1000,
  });
  return /\d+\.\d+\.\d+/.exec(stdout ?? '')?.[0];
}

/** Throws the error again. If it blames the agent's version, it now says which one that is. */
export async function nameVersion(error: unknown, program: Program): Promise<never> {
  const unnamed = /^This version(?= of )/;
  if (!(error instanceof FailureError) || !unnamed.test(error.message)) throw error;
  const version = await versionOf(program);
  if (!version) throw error;
  throw new FailureError({ ...error.failure, message: error.message.replace(unnamed, `Version ${version}`) });
}
