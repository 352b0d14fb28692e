import assert from 'node:assert/strict'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { keys } from 'peer-base'
import { command as read } from '../../dist/cli/client/read-command.js'
import { command as write } from '../../dist/cli/client/write-command.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { createTeam, untilAllRead } from '../support/team.js'
import { output, runHere, start } from './commands.js'

const DOCUMENT = ['test', 'document', 'text']

describe('the client commands after a key rotation', () => {
  it('go on as an identity that was kept, and end with code 3 as any other', async () => {
    const [identity, team, directory] = await Promise.all([output(['peer-base', 'identity']), createTeam(), temporaryDirectory()])
    const ann = await team.add('owner')
    ann.type('a')
    await ann.pinned()
    const env = { PEER_BASE_BOOTSTRAP: team.pinner.address, PEER_BASE_KEYS: keys.uriEncode(team.keys.read) }
    const [kept, removed] = [{ ...env, PEER_BASE_IDENTITY: identity }, env].map(env => start(['peer-base', 'watch', ...DOCUMENT], { env }))
    const path = join(directory, 'identity')
    await writeFile(path, identity)
    const [printed] = await Promise.all([output(['peer-base', 'identity', 'id', '--identity-file', path]), kept.lines(), removed.lines()])
    const id = printed.trim()

    await ann.document.rotateKeys({ keep: { [id]: 'write' } })
    await runHere(write, [...DOCUMENT, 'insertAt', '1', '"b"', '--identity-file', path], env)
    await Promise.all([untilAllRead([ann], 'ab'), removed.ended])
    assert.equal(ann.document.shared.authors().at(-1).author, id)
    assert.deepEqual([await kept.lines(2), await kept.stop(), removed.stdout, removed.code], [['"a"', '"ab"'], 0, '"a"\n', 3])
    assert.match(kept.stderr, /^The keys have been rotated[^\n]*\n$/)
    assert.match(removed.stderr, /^peer-base: Access has been revoked[^\n]*\n$/)
    await assert.rejects(runHere(read, DOCUMENT, env), { exitCode: 3 })
    await assert.rejects(runHere(read, [...DOCUMENT, identity.trim()], env), /never taken from an argument/)
    await assert.rejects(runHere(read, DOCUMENT, { ...env, PEER_BASE_IDENTITY: identity.slice(0, 30) }), /PEER_BASE_IDENTITY: The identity .*cut off/)
  })
})
