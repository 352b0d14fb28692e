import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { keys } from 'peer-base'
import { command as identityCommand } from '../../dist/cli/client/identity-command.js'
import { command as read } from '../../dist/cli/client/read-command.js'
import { command as write } from '../../dist/cli/client/write-command.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { createTeam, untilAllRead } from '../support/team.js'
import { printedBy, runHere, start } from './commands.js'

const DOCUMENT = ['test', 'document', 'text']

describe('the client commands after a key rotation', () => {
  it('go on as an identity that was kept, and end with code 3 as any other', async () => {
    const [team, directory] = await Promise.all([createTeam(), temporaryDirectory()])
    const path = join(directory, 'identity')
    const identity = await printedBy(identityCommand, [])
    await writeFile(path, identity)
    const id = (await printedBy(identityCommand, ['id', '--identity-file', path])).trim()
    const ann = await team.add('owner')
    ann.type('a')
    await ann.pinned()
    const env = { PEER_BASE_BOOTSTRAP: team.pinner.address, PEER_BASE_KEYS: keys.uriEncode(team.keys.read) }
    const watch = start(['peer-base', 'watch', ...DOCUMENT], { env: { ...env, PEER_BASE_IDENTITY: identity } })
    await watch.lines()

    await ann.document.rotateKeys({ keep: { [id]: 'write' } })
    await runHere(write, [...DOCUMENT, 'insertAt', '1', '"b"', '--identity-file', path], env)
    await Promise.all([untilAllRead([ann], 'ab'), watch.lines(2)])
    assert.equal(ann.document.shared.authors().at(-1).author, id)

    await ann.document.rotateKeys({ keep: {} })
    await watch.ended
    assert.deepEqual([watch.stdout, watch.code], ['"a"\n"ab"\n', 3])
    assert.match(watch.stderr, /^The keys have been rotated.*\npeer-base: Access has been revoked.*\n$/)
    await assert.rejects(runHere(read, DOCUMENT, env), { exitCode: 3 })
    await assert.rejects(runHere(read, [...DOCUMENT, identity.trim()], env), /never taken from an argument/)
    await assert.rejects(runHere(read, DOCUMENT, { ...env, PEER_BASE_IDENTITY: identity.slice(0, 30) }), /PEER_BASE_IDENTITY: The identity .*cut off/)
  })
})
