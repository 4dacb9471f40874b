/** A query parameter that marks the modules of one build. A new value makes Node read them afresh. */
export const LOAD_MARK = 'etlc-load';

/** Asks for an installed package, as the module at the URL would import it. */
export const PACKAGE_MARK = 'etlc-package';

/** For a message of Node's that names a module. */
export const withoutMark = (text: string): string => text.replace(new RegExp(`\\?${LOAD_MARK}=[\\w-]+`, 'g'), '');
