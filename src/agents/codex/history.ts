import type { AppServer } from './app-server.ts';

/** Adds a user message for the model's next step. It starts no turn, and Codex reads nothing into it. */
export async function addToHistory(server: AppServer, threadId: string, text: string): Promise<void> {
  const items = [{ type: 'message', role: 'user', content: [{ type: 'input_text', text }] }];
  await server.call('thread/inject_items', { threadId, items });
}
