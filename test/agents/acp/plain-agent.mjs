// A small ACP agent with no model. A prompt's last line, if it is JSON, is its script; any other prompt is echoed.
import { Readable, Writable } from 'node:stream';
import * as acp from '@agentclientprotocol/sdk';

const OPTIONS = ['allow_always', 'allow_once', 'reject_once'].map((kind) => ({ kind, optionId: kind, name: kind }));
const [startMode, ...otherModes] = process.argv.slice(2);
let mode = startMode;
/** What it does at the next prompt, whatever that says. */
let next;

async function prompt({ params: { sessionId, prompt }, client }) {
  const update = (update) => client.notify('session/update', { sessionId, update });
  const say = (text) => update({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } });
  const { text } = prompt[0];
  const line = text.split('\n').at(-1);
  const script = next ?? (line.startsWith('{') ? JSON.parse(line) : { say: text });
  next = script.next;

  if (script.raw) process.stdout.write(`${script.raw.repeat(script.times ?? 1)}\n`);
  if (script.error) throw new acp.RequestError(script.error.code, script.error.message);
  if (script.ask) {
    const toolCall = { toolCallId: 'same', ...script.ask };
    const { outcome } = await client.request('session/request_permission', { sessionId, toolCall, options: OPTIONS });
    const status = outcome.optionId === 'allow_once' || script.runsAnyway ? 'completed' : 'failed';
    await update({ sessionUpdate: 'tool_call_update', toolCallId: 'same', status });
    await say(outcome.optionId ?? outcome.outcome);
  }
  if (script.ran)
    await update({
      sessionUpdate: 'tool_call',
      toolCallId: 'same',
      title: 'a call',
      status: 'completed',
      ...script.ran,
    });
  if (script.say) await say(script.say.replace('$MODE', mode));
  return { stopReason: script.stopReason ?? 'end_turn', usage: script.usage };
}

acp
  .agent({ name: 'plain' })
  .onRequest('initialize', () => ({ protocolVersion: 1 }))
  .onRequest('session/new', () => {
    const availableModes = [mode, ...otherModes].map((id) => ({ id, name: id }));
    return { sessionId: 'one', modes: mode && { currentModeId: mode, availableModes } };
  })
  .onRequest('session/set_mode', ({ params }) => {
    mode = params.modeId;
    return {};
  })
  .onRequest('session/prompt', prompt)
  .connect(acp.ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin)));
