import remapping from '@jridgewell/remapping';
import { ModuleKind, ScriptTarget } from 'typescript/sync';
import { capture } from './capture.ts';
import { typeScript } from './typescript.ts';

/** Captures a module and strips its types. The source map is made only when it is asked for. */
export function transformModule(file: string, source: string, withMap: boolean): { code: string; map?: string } {
  const text = source.replace(/^\uFEFF/, '');
  const { edits, footer = '' } = capture(file, text) ?? {};
  let code = edits?.toString() ?? text;
  const maps = withMap && edits ? [edits.generateMap({ source: file, hires: true }).toString()] : [];
  if (/\.m?ts$/.test(file)) {
    const compilerOptions = { target: ScriptTarget.ES2022, module: ModuleKind.ESNext, sourceMap: withMap };
    const output = typeScript().transpileModule(code, { fileName: file, compilerOptions });
    code = output.outputText.replace(/\/\/# sourceMappingURL=.*$/, '');
    if (output.sourceMapText) maps.unshift(output.sourceMapText);
  }
  code += footer;
  return maps.length === 0 ? { code } : { code, map: remapping(maps, () => null).toString() };
}
