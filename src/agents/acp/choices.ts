import { FailureError } from '../../core/failure.ts';
import { oneLine } from '../../core/text.ts';
import { RpcError } from '../failures.ts';
import { METHOD_NOT_FOUND } from './errors.ts';
import type { Purpose, Setup } from './profile.ts';
import { type OpenedSession, optionOf } from './protocol.ts';
import type { AcpRpc } from './rpc.ts';

/** Gives the model in use. A project's model may need a provider that only its own settings have, and is then left. */
export async function chooseModel(rpc: AcpRpc, session: OpenedSession, purpose: Purpose, setup: Setup) {
  const current = optionOf(session, 'model') ?? session.models?.currentModelId ?? setup.model;
  const model = purpose.model ?? setup.projectChoice?.model;
  if (!model || model === current) return current;
  const { sessionId, configOptions } = session;
  const configId = configOptions?.find(({ id, category }) => id === 'model' || category === 'model')?.id;
  const refusal = await refusalOf(
    configId
      ? rpc.call('session/set_config_option', { sessionId, configId, value: model })
      : rpc.call('session/set_model', { sessionId, modelId: model }),
  );
  if (!refusal) return model;
  if (!purpose.model) return current;
  const cause = refusal.code === METHOD_NOT_FOUND ? 'it offers no choice of model' : oneLine(refusal.message, 300);
  const message = `${purpose.name} cannot use the model "${model}" (${cause}). Check the name, or leave the model out.`;
  throw new FailureError({ kind: 'model_error', message });
}

/** Comes after the model, since each model has its own levels. */
export async function chooseEffort(rpc: AcpRpc, { sessionId }: OpenedSession, purpose: Purpose, setup: Setup) {
  const value = purpose.effort ?? setup.projectChoice?.effort;
  if (!value || setup.hasEffort) return;
  const refusal = await refusalOf(rpc.call('session/set_config_option', { sessionId, configId: 'effort', value }));
  if (!refusal || !purpose.effort) return;
  const message = `${purpose.name}'s model has no effort "${value}". Choose another effort or model, or leave the effort out.`;
  throw new FailureError({ kind: 'model_error', message });
}

async function refusalOf(call: Promise<unknown>): Promise<RpcError | undefined> {
  try {
    await call;
    return undefined;
  } catch (error) {
    if (error instanceof RpcError) return error;
    throw error;
  }
}
