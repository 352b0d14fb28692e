import { readFileSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'
import { codeBlocks } from './code-blocks.js'

const EXTENSIONS = { js: 'js', javascript: 'js', jsx: 'jsx', ts: 'ts', typescript: 'ts', tsx: 'tsx' }
const ASSUMED = fileURLToPath(new URL('assumed.d.mts', import.meta.url))

const { options } = ts.convertCompilerOptionsFromJson({
  strict: true,
  allowJs: true,
  checkJs: true,
  noEmit: true,
  target: 'esnext',
  module: 'nodenext',
  moduleDetection: 'force',
  jsx: 'react-jsx',
  types: ['node']
}, '.')

// Each example is a module that seems to lie beside this file, so `peer-base` resolves through `exports` to the build.
export function compileExamples (root, pages) {
  const examples = new Map(pages
    .flatMap(page => codeBlocks(readFileSync(resolve(root, page), 'utf8')).map(block => ({ ...block, page })))
    .filter(block => Object.hasOwn(EXTENSIONS, block.language))
    .map((block, index) => [fileURLToPath(new URL(`example-${index}.${EXTENSIONS[block.language]}`, import.meta.url)), block]))
  const host = ts.createCompilerHost(options)
  host.readFile = path => examples.get(resolve(path))?.code ?? ts.sys.readFile(path)
  host.getCurrentDirectory = () => root
  const program = ts.createProgram([ASSUMED, ...examples.keys()], options, host)

  function describe ({ file, start, messageText }) {
    const message = ts.flattenDiagnosticMessageText(messageText, '\n')
    if (file === undefined) {
      return message
    }
    const { page, line } = examples.get(resolve(file.fileName)) ?? { page: relative(root, file.fileName), line: 1 }
    const position = file.getLineAndCharacterOfPosition(start)
    return `${page}:${line + position.line}:${position.character + 1} ${message}`
  }

  // The package's own declarations count too: a name that is missing there is `any` in every example.
  const isOurs = file => !/[\\/]node_modules[\\/]/.test(file.fileName)
  const diagnostics = program.getSourceFiles().filter(isOurs).flatMap(file => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
  const checker = program.getTypeChecker()
  const entry = checker.getSymbolAtLocation(program.getSourceFile(ASSUMED).statements.find(node => node.moduleSpecifier?.text === 'peer-base').moduleSpecifier)
  if (entry === undefined) {
    throw new Error('The types of peer-base do not resolve. Build it first: npm run build')
  }
  return {
    count: examples.size,
    errors: [...program.getOptionsDiagnostics(), ...program.getGlobalDiagnostics(), ...diagnostics].map(describe),
    exported: checker.getExportsOfModule(entry).map(symbol => symbol.name)
  }
}
