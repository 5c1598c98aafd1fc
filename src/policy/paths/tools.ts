import { posix } from 'node:path';
import { foldCase } from '../fold-case.ts';

const TOOL_FOLDER = /(^|\/)(node_modules\/\.bin|\.?v?env[\w.-]*\/bin|\.tox\/[\w.-]+\/bin|vendor\/bin)$/i;
const LAUNCHER = /(^|\/)(gradlew|mvnw)$|^bin\/(rails|rake|bundle|rspec|rubocop)$/i;
const LOADED_BY_TOOLS = [
  /(^|\/)node_modules(?!\/\.(cache|vite|tmp)(\/|$))(\/|$)/i,
  /(^|\/)((site|dist)-packages|gradle\/wrapper|\.mvn|\.yarn)(\/|$)/i,
  /(^|\/)(\.?venv|pyvenv\.cfg|gradlew\.bat|mvnw\.cmd|\.pnp\.c?js)$/i,
];

/** Whether a program at this path in the workspace is taken for the well-known tool of its name. */
export function isTool(path: string): boolean {
  return TOOL_FOLDER.test(posix.dirname(path)) || LAUNCHER.test(path);
}

/** Whether a change to this path makes such a tool something other than what the tables describe. */
export function isPartOfTool(path: string): boolean {
  const folded = foldCase(path);
  return isTool(folded) || [TOOL_FOLDER, ...LOADED_BY_TOOLS].some((shape) => shape.test(folded));
}
