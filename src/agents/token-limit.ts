/** For a model whose agent does not take a cut answer up again by itself. */
export const FINISH_ANSWER =
  'Your last message was cut off at the token limit. Go on exactly where it stopped, and repeat nothing.';
