import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { codeBlocks, codeText } from './code-blocks.js'

const readme = readFileSync(new URL('../../README.md', import.meta.url), 'utf8')
const blocks = codeBlocks(readme).filter(({ language }) => language === 'sh')
  .map(({ code }) => code.trim().split('\n').map(line => line.replace(/\s+#.*/, '')))

// What the README writes where the reader puts a git URL of their own.
export const PLACEHOLDER = 'git+file:///path/to/clone'

// The README's command that starts a pinner.
export const PINNER_COMMAND = /npx [^`#\n]*pinner[^`#\n]*/.exec(codeText(readme))[0].trim()

// The README's commands for installing from 'git' or from a 'tarball'.
export function installCommands (source) {
  const first = `npm ${{ git: 'install', tarball: 'pack' }[source]} ${PLACEHOLDER}`
  const block = blocks.find(lines => lines[0] === first)
  assert.ok(block, `The README has no block of commands that starts with: ${first}`)
  return block.filter(line => line !== PINNER_COMMAND)
}
