/** Why a round is red. */
export interface Fault {
  /** For the report. */
  reason: string;
  /** What the caller can do, where a plain retry would not help. */
  fix?: string;
  /** No further round could end otherwise. */
  isFinal?: boolean;
  /** For the child. */
  feedback: string;
  /** Equal for two rounds that failed in the same way. */
  failure: string;
}
