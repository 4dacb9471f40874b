// The compiler is much code with no hot loop, and Node 20 spends a third of a large build on optimizing it. Later
// versions have other flags, and would drop their cache of bytecode for any.

function setFlags(...flags: string[]): void {
  if (process.versions.node.startsWith('20.'))
    for (const flag of flags) process.getBuiltinModule('node:v8').setFlagsFromString(flag);
}

export const optimizeLess = (): void => setFlags('--no-turbo-inlining', '--interrupt-budget=500000');

/** Node's defaults, for the loops that read files and call the user's functions. */
export const optimizeAsUsual = (): void => setFlags('--turbo-inlining', '--interrupt-budget=67584');
