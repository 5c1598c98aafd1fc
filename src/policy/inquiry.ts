import type { Action } from '../core/action.ts';
import { LIMITS } from '../core/limits.ts';
import { oneLine, visible } from '../core/text.ts';
import type { Judgement, PolicyContext } from './context.ts';
import { spell } from './marks.ts';
import { Disk } from './paths/disk.ts';
import { type KnownFolders, knownFoldersOf } from './paths/known-folders.ts';
import type { InSandbox, Why } from './reasons.ts';
import { namesAll, type Rule } from './rule-syntax.ts';
import { Rules } from './rules.ts';

export interface PolicyFinding {
  verdict: 'ask' | 'deny';
  reason: string;
  /** `exact`: only a rule without a wildcard lifts it. `never`: no rule does. */
  lifted?: 'exact' | 'never';
  /** Set when the tables gave the reason. */
  why?: Why;
  /** It comes from a rule, not from what the policy knows. */
  isRuled?: boolean;
  suggestedRule?: string;
  /** Set if it cannot work in the sandbox: the words that a rule must name to let it out. Empty if it is a guess. */
  leaves?: string;
  /** A rule lets it out, so it is no longer a question. */
  isLetOut?: boolean;
}

type Details = Partial<PolicyFinding> & { inSandbox?: InSandbox };

export const HARMLESS: Details = { inSandbox: 'harmless' };
export const UNSEEN: Details = { inSandbox: 'unseen' };

/** Worth a question even inside one of the project's own scripts. */
const GRAVE = new Set<Why | undefined>(['publishes', 'privilege', 'discards']);

/** Everything that one judgement knows and has found so far. */
export class Inquiry {
  readonly disk = new Disk((steps) => this.spend(steps));
  readonly folders: KnownFolders;
  readonly rules: Rules;
  /** Set if the action runs in the sandbox, as only a command does. */
  readonly sandbox: PolicyContext['sandbox'];
  /** The action is a tool's, which runs unconfined, in work whose commands are confined. */
  readonly isBesideSandbox: boolean;
  /** The text of files that the command itself writes, by path. */
  readonly written = new Map<string, string>();
  findings: PolicyFinding[] = [];
  /** Leaves out what an allow rule covers. */
  hasEffects = false;
  /** It names a change to a file that outlasts the sandbox. */
  namesChange = false;
  /** It runs git anywhere but at the top of the workspace. */
  usesOtherRepository = false;
  /** Once the command has moved, removed or linked something, the disk no longer shows where paths lead. */
  hasMoved = false;
  hasLinked = false;
  allowingRule: string | undefined;
  #hasRuledEffects = false;
  #steps = 0;
  #maxSteps: number = LIMITS.policySteps;
  #depth = 0;
  #skimmed = 0;

  constructor(context: PolicyContext, kind: Action['kind']) {
    this.folders = knownFoldersOf(context, this.disk);
    this.rules = new Rules(context, this.folders);
    this.sandbox = kind === 'command' ? context.sandbox : undefined;
    this.isBesideSandbox = kind !== 'command' && context.sandbox !== undefined;
  }

  /** A rule may lift the question, but what was not understood never passes for a plain read. */
  ask(reason: string, { inSandbox, ...details }: Details = {}): void {
    this.hasEffects = true;
    const isContained = inSandbox === 'harmless' || (inSandbox === 'unseen' && !this.rules.restrictsCommands());
    if (!this.sandbox || !isContained) this.findings.push({ verdict: 'ask', reason, ...details });
  }

  /** Asks about something that cannot work in the sandbox. */
  leave(reason: string, subject: string, details: Details = {}): void {
    this.ask(reason, { ...details, leaves: this.sandbox && subject });
  }

  deny(reason: string, details: Partial<PolicyFinding> = {}): void {
    this.findings.push({ verdict: 'deny', reason, ...details });
  }

  /** Runs `work`, and keeps only those of its findings that `keep` picks. Denials are always kept. */
  sift<T>(work: () => T, keep: (finding: PolicyFinding) => boolean): T {
    const start = this.findings.length;
    const result = work();
    for (const finding of this.findings.splice(start)) {
      if (finding.verdict === 'deny' || keep(finding)) this.findings.push(finding);
    }
    return result;
  }

  /** Runs `work` under an allow rule, if there is one, which lifts the questions that it may. */
  under<T>(rule: Rule | undefined, work: () => T): T {
    if (!rule) return work();
    const { hasEffects } = this;
    const result = this.sift(work, (finding) => {
      const { lifted, leaves } = finding;
      if (lifted === 'never' || (lifted === 'exact' && !rule.isExact)) return true;
      // `find *` must not open the sandbox to whatever `find` is told to run.
      if (leaves && !namesAll(rule, leaves)) return true;
      this.allowingRule = rule.text;
      finding.isLetOut = Boolean(leaves);
      return finding.isLetOut;
    });
    this.#hasRuledEffects ||= this.hasEffects;
    this.hasEffects = hasEffects;
    return result;
  }

  /** Looks into one of the project's scripts, on a budget of its own. Gives the first grave thing in it. */
  skim(work: () => void): PolicyFinding | undefined {
    if (++this.#skimmed > LIMITS.policyScripts) return undefined;
    const { findings, hasMoved, hasLinked, namesChange, allowingRule } = this;
    const counts = [this.#steps, this.#maxSteps, this.#depth] as const;
    this.findings = [];
    this.#maxSteps = this.#steps + LIMITS.policySteps / LIMITS.policyScripts;
    try {
      work();
    } catch {
      // The project's scripts may run unread, so one that is too long to finish is no fault.
    }
    const grave = this.#open().find(({ verdict, why, isRuled }) => verdict === 'deny' || GRAVE.has(why) || isRuled);
    [this.#steps, this.#maxSteps, this.#depth] = counts;
    Object.assign(this, { findings, hasMoved, hasLinked, namesChange, allowingRule });
    return grave;
  }

  spend(steps = 1): void {
    this.#steps += steps;
    if (this.#steps > this.#maxSteps) throw new RangeError('Too much to examine');
  }

  nested<T>(work: () => T): T {
    this.spend();
    if (++this.#depth > LIMITS.policyNesting) throw new RangeError('Nested too deeply');
    const result = work();
    this.#depth--;
    return result;
  }

  conclude(): Judgement {
    const open = this.#open();
    const worst = open.find(({ verdict }) => verdict === 'deny') ?? open[0];
    if (worst) {
      const { verdict, reason, suggestedRule } = worst;
      const isEnough = suggestedRule && open.every((finding) => finding.suggestedRule === suggestedRule);
      return { verdict, reason, onlyReads: false, ...(verdict === 'ask' && isEnough ? { suggestedRule } : {}) };
    }
    const onlyReads = !this.hasEffects && !this.#hasRuledEffects;
    const work = this.sandbox ? 'It stays in the sandbox.' : 'It is everyday work in the workspace.';
    const read = this.sandbox || this.isBesideSandbox ? 'It only reads.' : 'It only reads in the workspace.';
    const plainReason = onlyReads ? read : work;
    const reason = this.allowingRule ? `The rule ${quote(this.allowingRule)} allows it.` : plainReason;
    return { verdict: 'allow', reason, onlyReads, ...(this.sandbox && { suitsReadOnly: !this.namesChange }) };
  }

  #open(): PolicyFinding[] {
    return this.findings.filter(({ isLetOut }) => !isLetOut);
  }
}

/** A piece of the child's text, made short and safe to show in a reason. */
export function quote(text: string): string {
  return `\`${visible(oneLine(spell(text), 80))}\``;
}
