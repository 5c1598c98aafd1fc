import { acpAdapter } from '../../../src/agents/acp/adapter.ts';
import { copilotProfile } from '../../../src/agents/acp/profiles/copilot/profile.ts';
import { geminiProfile } from '../../../src/agents/acp/profiles/gemini/profile.ts';
import { opencodeProfile } from '../../../src/agents/acp/profiles/opencode/profile.ts';
import { startCopilot } from '../../support/rigs/copilot.ts';
import { startGemini } from '../../support/rigs/gemini.ts';
import { startOpencode } from '../../support/rigs/opencode.ts';

export const gemini = { adapter: acpAdapter(geminiProfile), startRig: startGemini };
export const opencode = { adapter: acpAdapter(opencodeProfile), startRig: startOpencode };
export const copilot = { adapter: acpAdapter(copilotProfile), startRig: startCopilot };
