/** A query parameter that marks the modules of one build. A new value makes Node read them afresh. */
export const LOAD_MARK = 'etlc-load';
