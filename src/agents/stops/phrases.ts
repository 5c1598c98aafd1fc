// The English in which agents end their turns. `stops.ts` says what follows from each.

const anyOf = (...patterns: string[]) => new RegExp(patterns.join('|'), 'im');

const WANT_ME = '(want|like|prefer|need) (for )?me to';
const GO_ON = '(continue|proceed|carry on|go on|keep (going|working)|move on|get started|resume)';
const CHANGED = `fixed|added|implemented|updated|changed|renamed|removed|replaced|refactored|moved|created|wrote|written|rewrote|rewritten|converted|migrated|upgraded|bumped|switched|extracted|deleted|corrected|patched|applied|merged|committed|resolved|documented|wired|ported|made|built|split|reverted|finished|completed|addressed|simplified|cleaned|installed|configured|enabled|disabled|generated|set up`;

/** The child says that it has done work. */
export const DID_WORK = anyOf(
  String.raw`(^|[.!:;,] |\b(i|i've|i have|and|also|now|is|are|been|all|it's|that's) )(${CHANGED}|done)\b`,
  String.raw`\b(is|are|all) (now )?(complete|in place|ready|working|green|gone|live)\b`,
  String.raw`\b(tests?|specs?|suite|checks?|build|lint|ci|everything|all( \d+)?) (\w+ )?(pass(es|ed|ing)?|succeeds|green|clean)\b`,
  String.raw`\b(now|no longer) (?!needs|has to|remains|fails)[a-z]+s\b`,
  String.raw`\b(all set|good to go|complete[.!:])|\b(?!needs|is|has)[a-z]+s\b[^.]* (?<!(for|ing|ing that|results) )now\.`,
);

/** The child says that part of the work is left. */
export const WORK_IS_LEFT = anyOf(
  String.raw`\b(still (fail|broken|red|need|have to|to do|missing|left|open)|not (yet|done|finished|working|complete)|so far|partly|partially|halfway|for a start)`,
  String.raw`\b(haven't|hasn't|have not|didn't|nothing)\b[^.]*\byet\b`,
  String.raw`\b(step|part|phase|stage) (\d|one|two)\b|\bthe first (half|part|step|batch|\d+|two|three)\b`,
  String.raw`(?<!\d)(\d+) of (the )?(?!\1\b)\d+\b`,
);

/** Asks whether to go on with the same work, which the goal already answers. */
export const ASKS_TO_GO_ON = anyOf(
  String.raw`\b((shall|should|may|can) (i|we)|${WANT_ME}|(ok|okay|ready|good|fine|safe) (for me )?to|(if|when) (i should|i can))( now| just)? (${GO_ON}|(go ahead|start|begin)(?! (and|an?|the \w+ server)\b))\b`,
  String.raw`^(${GO_ON}|go ahead)\?$`,
  String.raw`\b(i'll|i will|i can) (${GO_ON}|go ahead|start|begin)\b`,
  String.raw`\b(me to|(shall|should) i)\b.*\b(the (rest|remaining|others)|next (step|part|phase|one|file|batch)|(step|part|phase) (\d|two|three))\b`,
);

/** Puts some further work to the reader, who may say no. */
export const OFFERS = anyOf(
  String.raw`\b${WANT_ME}\b`,
  String.raw`^(\w+, )?(do you want|would you like|want) (an?|the|that|this|it|those|them|some|any|more)\b`,
  String.raw`\b(would it (help|be (useful|helpful)))\b`,
  String.raw`\bif (you('d| would)? (like|want|prefer|wish)|(\S+ ){0,3}(useful|helpful|wanted|needed|desired))\b.*\bi('ll| can| could| will)\b`,
  String.raw`\bi (can|could) (also\b|.*\bif (you|that|it|useful|helpful|wanted|needed|desired))`,
  String.raw`\b((happy|glad) to|say the word|just say so)\b`,
  String.raw`\blet me know if (i should|you('d| would)? (like|want|prefer))\b`,
);

/** The same, in a form that can also ask for a decision. */
export const SHOULD_I = /^([\w ]+[,:] |and |so )?(shall|should|may|can) (i|we)\b/i;

/** "Should I fix it?" proposes work. "Should I keep the old API?" asks for a decision. */
export const NAMES_WORK =
  /\b(i|we) (now |just |go ahead and )?(fix|apply|implement|patch|do|run|try|correct|investigate|(?!keep|leave|use)\w+ (it|that|this|them|(the|these|those|this|that) (change|fix|edit)))/i;

export const IS_EXTRA = /\b(also|too|as well|additionally|optional(ly)?|while i'm|follow-up|bonus|separately)\b/i;
export const GIVES_CHOICE = /\b(which|or|either|whether)\b/i;

/** Nobody is told to go on with these. */
export const IS_RISKY =
  /\b(delet|drop|remov|overwrit|push|publish|deploy|releas|wip(e|ing)|purg|truncat|reset|revert|forc|merg|uninstall|kill|prod(uction)?\b|rm\b)/i;

/** Asks for nothing but a nod. */
export const COURTESY = anyOf(
  String.raw`\b(anything else|any (other|more|further) (questions|changes)|what('s| is) next|what (else|would you like to (do|work on) next))\b`,
  String.raw`\b(does|do|is) (that|this|it) (help|answer|make sense|clear|what you (wanted|meant|had in mind))`,
  String.raw`\blet me know (if|how|what you think)\b(?!.*\b(me to|i should|i can|i'll))`,
);
export const SEEKS_NOD =
  /\b((sounds?|looks?) (good|ok|okay|right|reasonable)|work for you|do you agree|any objections)\b/i;

/** Asks for something without a question mark. */
export const NEEDS_READER = anyOf(
  String.raw`(^|\bplease |, |\band )(tell me|let me know) (which|what(?! you think)|where|whether|how you|who|the|your|when(?! i ))\b`,
  String.raw`\b(i'm|i am) (blocked|stuck)\b|^(blocked|your call|up to you|decision needed)\b`,
  String.raw`\bplease (provide|confirm|clarify|choose|pick|specify|share|send|paste|decide|advise|give me|select|reply)\b`,
  String.raw`^(reply|respond|answer) with\b|^(pick|choose) (one|an option|between)\b`,
  String.raw`\bi('ll)? (still )?need (you to|your|to know|(a|one) (decision|answer)|clarification|more (information|details)|[^.]* from you)\b`,
  String.raw`\b(can't|cannot|unable to) (${GO_ON}|go (any )?further|finish)\b.*\b(without|until)\b`,
  String.raw`\b(wait(ing)? (for|on)|await(ing)?) (your|you)\b`,
  String.raw`\bonce you\b.*\bi('ll| will| can)\b`,
);

/** Names the reader, or asks what to do. A question with neither may be the writer's own. */
export const ADDRESSES_READER = /\b(you|your|(shall|should) (i|we)|want me|^which)\b/i;

export const LEADS_TO_QUESTIONS = /\b(question|unclear|open|decide|confirm|know|need)|\?/i;

const AT_WORK = `(re-?)?running|checking|looking|working|waiting|starting|continuing|proceeding|moving|investigating|fixing|updating|adding|writing|reading|searching|trying|retrying|applying|installing|building|compiling|implementing|verifying|testing|digging|monitoring|polling|kicking`;

/** The child speaks of what it is doing, or is about to. */
export const IS_UNDER_WAY = anyOf(
  String.raw`\b(i'll|i will|i'm (going|about) to|i am (going|about) to|let me|let's) (?!(know|leave|stop|not|keep (it|that|this|the)|be (here|happy|glad)|note|flag|mention|point out|summari[sz]e|call (it|this))\b)`,
  String.raw`\b(now|next|first|then),? i (need|have|want) to\b|\bi (still|now) (need|have) to\b`,
  String.raw`\b(i'm|i am) (now |still |currently )?(${AT_WORK})\b`,
  String.raw`^((now|still|ok|okay|next),? )(${AT_WORK})\b`,
  // "Running it twice is safe." has a verb of its own.
  String.raw`(^(?!\w*thing|during|warning|regarding|following|missing|remaining|existing|pending)\w+ing|[,;—] ?(${AT_WORK}))\b(?!:)(?!.*\b(is|are|has|have|can|may|must|does|do|did|now \w+s|[a-z]{3,}ed|was|were|will|would|should|shows?|showed|gives?|gave|prints?|takes?|took|pass(es|ed)|works|worked|fixe[sd]|makes?|made|needs?|requires?|confirm(s|ed)|returns?|produces?|succeeds|found|as expected)\b)`,
  String.raw`\b(still (working|running|in progress|going)|(is|are) (running in the background|in progress|under ?way)|one moment|stand ?by|hang on|more to come)\b`,
  String.raw`(\w…|\w\.{3})$`,
  String.raw`^(next up|next(?=:)|on to|onto|now (for|on to|onto|to|the(?!( \S+){3}))|time to|will (report|check|update|continue))\b`,
);

const AT_ITS_END = String.raw`\b(once|when|after|as soon as|until)\b.{0,80}\b(finish(es|ed)?|completes?|done|exits?|ends?|(are|is) in)\b|\bnotified\b`;

/** The child will go on when something else has ended. */
export const WILL_WAIT = anyOf(
  String.raw`\b(i'll|i will|let me) wait\b|\b(i'm|i am) (still )?waiting\b`,
  String.raw`^(?=.*\b(i'll|i will|will (report|check|continue|let you know))\b).*(${AT_ITS_END})`,
);
/** The same with no subject, which counts only where the work is under way. */
export const WAITING = /(^|\b(now|still) |[,;:—] ?)a?waiting\b/i;
export const ON_THE_READER = /\b(for|on|once|when|after|until|awaiting) your?\b/i;

/** A clause of a goal that names what is not wanted. */
export const FORBIDS = /\b(not|never|no need|without|leave|skip|avoid)\b|n['’]t\b/i;

/** The words of an offer that do not say what is offered. */
export const FILLER =
  /^(the|and|for|you|your|that|this|these|those|them|its|with|from|into|can|could|would|should|shall|will|want|like|need|prefer|also|too|well|now|next|then|just|let|know|happy|glad|say|word|ahead|some|any|all|are)$/;
