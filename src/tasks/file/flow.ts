import { dirname } from 'node:path';
import { expandPath } from '../../config/home.ts';
import { type Path, validate } from '../../core/validate.ts';
import { type FlowArguments, flowArguments } from '../arguments.ts';
import { mapping, toArguments, withAdditions } from './layout.ts';
import type { YamlFile } from './yaml-file.ts';

export interface Flow {
  flow: FlowArguments;
  /** Puts the line before an error of the daemon's, which names a step as in "steps[0]: steps[2]: …". */
  withLine(message: string): string;
}

interface Inherited {
  additions: string[];
  project?: unknown;
}

/** `overrides` stand in for the flow's own keys, so a step's keys still win. */
export function flowIn(file: YamlFile, overrides: Record<string, unknown>): Flow {
  const { input, locate } = readNode(file, file.content, [], { additions: [] });
  return {
    flow: validate(flowArguments, { ...input, ...overrides }, { locate }),
    withLine(message) {
      const [steps = ''] = /^(steps\[\d+\]: )*/.exec(message) ?? [];
      const path = [...steps.matchAll(/\d+/g)].flatMap(([index]) => ['steps', Number(index)]);
      return `${file.locate(path)}: ${message}`;
    },
  };
}

function readNode(file: YamlFile, node: unknown, base: Path, above: Inherited) {
  const locateHere = (path: Path) => file.locate([...base, ...path]);
  const own = toArguments(validate(mapping, node, { locate: locateHere }), locateHere);
  const inherited = { additions: [...above.additions, ...own.additions], project: own.input.project ?? above.project };
  const input = withAdditions(own.input, inherited.additions);
  if (typeof input.cwd === 'string' && !inherited.project) input.cwd = expandPath(input.cwd, () => dirname(file.path));
  const listed: unknown[] = Array.isArray(input.steps) ? input.steps : [];
  const steps = listed.map((step, index) => readNode(file, step, [...base, 'steps', index], inherited));
  if (steps.length > 0) input.steps = steps.map((step) => step.input);
  const locate = ([key = '', ...rest]: Path): string => {
    const step = key === 'steps' && typeof rest[0] === 'number' ? steps[rest[0]] : undefined;
    return step ? step.locate(rest.slice(1)) : locateHere([...own.pathOf(key), ...rest]);
  };
  return { input, locate };
}
