import { LIMITS } from '../core/limits.ts';
import { oneLine, visible } from '../core/text.ts';
import type { Judgement, PolicyContext } from './context.ts';
import { spell } from './marks.ts';
import { Disk } from './paths/disk.ts';
import { type KnownFolders, knownFoldersOf } from './paths/known-folders.ts';
import type { Why } from './reasons.ts';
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
}

/** Worth a question even inside one of the project's own scripts. */
const GRAVE = new Set<Why | undefined>(['publishes', 'privilege', 'discards']);

/** Everything that one judgement knows and has found so far. */
export class Inquiry {
  readonly disk = new Disk((steps) => this.spend(steps));
  readonly folders: KnownFolders;
  readonly rules: Rules;
  /** The text of files that the command itself writes, by path. */
  readonly written = new Map<string, string>();
  findings: PolicyFinding[] = [];
  hasEffects = false;
  /** Once the command has moved, removed or linked something, the disk no longer shows where paths lead. */
  hasMoved = false;
  hasLinked = false;
  allowingRule: string | undefined;
  #steps = 0;
  #maxSteps: number = LIMITS.policySteps;
  #depth = 0;
  #skimmed = 0;

  constructor(context: PolicyContext) {
    this.folders = knownFoldersOf(context, this.disk);
    this.rules = new Rules(context, this.folders);
  }

  /** A rule may lift the question, but what was not understood never passes for a plain read. */
  ask(reason: string, details: Partial<PolicyFinding> = {}): void {
    this.hasEffects = true;
    this.findings.push({ verdict: 'ask', reason, ...details });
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
  under<T>(rule: { text: string; isExact: boolean } | undefined, work: () => T): T {
    if (!rule) return work();
    return this.sift(work, ({ lifted }) => {
      if (lifted === 'never' || (lifted === 'exact' && !rule.isExact)) return true;
      this.allowingRule = rule.text;
      return false;
    });
  }

  /** Looks into one of the project's scripts, on a budget of its own. Gives the first grave thing in it. */
  skim(work: () => void): PolicyFinding | undefined {
    if (++this.#skimmed > LIMITS.policyScripts) return undefined;
    const { findings, hasMoved, hasLinked, allowingRule } = this;
    const counts = [this.#steps, this.#maxSteps, this.#depth] as const;
    this.findings = [];
    this.#maxSteps = this.#steps + LIMITS.policySteps / LIMITS.policyScripts;
    try {
      work();
    } catch {
      // The project's scripts may run unread, so one that is too long to finish is no fault.
    }
    const grave = this.findings.find(({ verdict, why, isRuled }) => verdict === 'deny' || GRAVE.has(why) || isRuled);
    [this.#steps, this.#maxSteps, this.#depth] = counts;
    Object.assign(this, { findings, hasMoved, hasLinked, allowingRule });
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
    const worst = this.findings.find(({ verdict }) => verdict === 'deny') ?? this.findings[0];
    if (worst) {
      const { verdict, reason, suggestedRule } = worst;
      const isEnough = suggestedRule && this.findings.every((finding) => finding.suggestedRule === suggestedRule);
      return { verdict, reason, onlyReads: false, ...(verdict === 'ask' && isEnough ? { suggestedRule } : {}) };
    }
    const plainReason = this.hasEffects ? 'It is everyday work in the workspace.' : 'It only reads in the workspace.';
    const reason = this.allowingRule ? `The rule ${quote(this.allowingRule)} allows it.` : plainReason;
    return { verdict: 'allow', reason, onlyReads: !this.hasEffects };
  }
}

/** A piece of the child's text, made short and safe to show in a reason. */
export function quote(text: string): string {
  return `\`${visible(oneLine(spell(text), 80))}\``;
}
