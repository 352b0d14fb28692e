import assert from 'node:assert/strict'
import { readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { keys } from 'peer-base'
import { command as exporting } from '../../dist/cli/backup/export-command.js'
import { command as importing } from '../../dist/cli/backup/import-command.js'
import { command as pinnerCommand } from '../../dist/cli/server/pinner-command.js'
import { attach, open, readFrom } from '../pinner/documents.js'
import { startPinner } from '../support/apps.js'
import { bytesOf, CHUNK } from '../support/blobs.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { startPinningService, TOKEN } from '../support/pinning-service.js'
import { until } from '../support/until.js'
import { LOOPBACK, runHere, start } from './commands.js'

const DOCUMENT = ['test', 'document', 'text']

async function prepare () {
  const [directory, given] = await Promise.all([temporaryDirectory(), keys.generate()])
  const document = await open(undefined, given)
  document.shared.insertAt(0, 'words')
  const attachment = await attach(document)
  const path = name => join(directory, name)
  await writeFile(path('first.car'), await bytesOf(document.export()))
  return { directory, path, given, attachment, env: { PEER_BASE_KEYS: keys.uriEncode(given) } }
}

describe('peer-base export and import', () => {
  it("carry a collaboration through a pinner, a file, a member's repo, a pipe and a pinner's repo", async () => {
    const { path, given, attachment, env } = await prepare()
    const pinner = await startPinner()
    await runHere(importing, [...DOCUMENT, '--bootstrap', pinner.address, '--file', path('first.car')], env)
    await runHere(exporting, [...DOCUMENT, '--bootstrap', pinner.address, '--file', path('second.car')], env)
    await runHere(importing, [...DOCUMENT, '--offline', '--repo', path('member'), '--file', path('second.car')], env)

    const from = start(['peer-base', 'export', ...DOCUMENT, '--offline', '--repo', path('member')], { env })
    const to = start(['peer-base', 'import', '--pinner', 'test', '--repo', path('pinner')])
    from.child.stdout.setEncoding('latin1').on('data', text => to.child.stdin.write(text, 'latin1')).on('end', () => to.child.stdin.end())
    await Promise.all([from.ended, to.ended])
    assert.deepEqual([from.code, from.stderr, to.code, to.stderr], [0, '', 0, 'Imported 1 log\n'])

    await runHere(exporting, ['--pinner', '--repo', path('pinner'), '--file', path('second.car'), '--force'])
    const last = await open(undefined, given)
    await last.import(await readFile(path('second.car')))
    assert.deepEqual([last.shared.value(), await attachment.isIn(last)], ['words', true])
  })

  it('replace no file unasked, leave no unfinished one, and refuse a bad one', async () => {
    const { directory, path, env } = await prepare()
    const repo = ['--pinner', 'test', '--repo', path('pinner')]
    const car = await readFile(path('first.car'))
    await writeFile(path('cut.car'), car.subarray(0, 5000))
    await assert.rejects(runHere(importing, [...repo, '--file', path('none')]), /Could not read .* no such file/)
    await assert.rejects(runHere(exporting, [...repo, '--file', path('new.car')]), /no repo at/)
    await assert.rejects(runHere(importing, [...repo, '--file', path('cut.car')]), /Nothing was imported, because the file is cut off/)
    await assert.rejects(runHere(importing, ['test', 'other', 'text', '--offline', '--repo', path('member'), '--file', path('first.car')], env), /holds no collaboration "other"/)
    await assert.rejects(runHere(importing, [...repo, '--file', path('first.car'), '--max-total-bytes', '10kB']), /--max-total-bytes of 10000/)
    await assert.rejects(runHere(exporting, [...repo, '--file', path('first.car')]), /exists. Give --force/)
    await assert.rejects(runHere(exporting, [...repo, '--file', path('first.car'), '--force', '--id', '0'.repeat(64)]), /no collaboration with the id/)
    await assert.rejects(runHere(exporting, [...repo, '--file', path('new.car')], {}, AbortSignal.abort('SIGINT')), { exitCode: 130 })
    await assert.rejects(runHere(exporting, [...repo, '--public']), /--public cannot be given with --pinner/)
    await assert.rejects(runHere(exporting, [...DOCUMENT, '--id', 'x']), /--id needs --pinner/)
    assert.deepEqual([(await readdir(directory)).sort(), car.equals(await readFile(path('first.car')))], [['cut.car', 'first.car', 'member', 'pinner'], true])

    const { isTTY } = process.stdout
    afterTest(() => { process.stdout.isTTY = isTTY })
    process.stdout.isTTY = true
    await assert.rejects(runHere(exporting, repo), /stdout is a terminal/)
  })

  it("fail for a pinner's backup that lacks an attachment, and replace no file with it unless told to", async () => {
    const { path, given, attachment } = await prepare()
    const car = await readFile(path('first.car'))
    const pinner = await startPinner({ repo: path('pinner'), limits: { maxCollaborationBytes: CHUNK } })
    await assert.rejects(pinner.import(car), { name: 'PinnerLimitError' })
    await pinner.stop()
    const to = name => ['--pinner', '--repo', path('pinner'), '--file', path(name), '--force']
    const { code, stderr } = await start(['peer-base', 'export', ...to('rest.car')]).ended
    assert.deepEqual([code, stderr.includes(attachment.ref.cid)], [1, true])
    const member = await open(undefined, given)
    await member.import(await readFile(path('rest.car')))
    assert.equal(member.shared.value(), 'words')

    await assert.rejects(runHere(exporting, to('first.car')), /has not been replaced. Give --skip-missing/)
    assert.ok(car.equals(await readFile(path('first.car'))))
    await runHere(exporting, [...to('first.car'), '--skip-missing'])
    assert.deepEqual(await readFile(path('first.car')), await readFile(path('rest.car')))
  })

  it('back up all but an attachment that nobody has when told to, and name it', async () => {
    const { path, given, attachment, env } = await prepare()
    const pinner = await startPinner({ limits: { maxCollaborationBytes: CHUNK } })
    await assert.rejects(pinner.import(await readFile(path('first.car'))), { name: 'PinnerLimitError' })
    const repo = ['--repo', path('member')]
    await writeFile(path('rest.car'), pinner.export())
    await runHere(importing, [...DOCUMENT, '--offline', ...repo, '--file', path('rest.car')], env)
    pinner.errors.length = 0
    const argv = [...DOCUMENT, '--offline', ...repo, '--file', path('new.car')]
    await assert.rejects(runHere(exporting, argv, env), /--skip-missing backs up the rest/)
    const { code, stderr } = await start(['peer-base', 'export', ...argv, '--skip-missing'], { env }).ended
    assert.deepEqual([code, stderr.split(',')[0]], [0, `Left out ${attachment.ref.cid}`])
    const member = await open(undefined, given)
    await member.import(await readFile(path('new.car')))
    assert.equal(member.shared.value(), 'words')
  })

  it('make no backup of nothing, as for a mistyped name', async () => {
    const { directory, path, env } = await prepare()
    const pinner = await startPinner({ repo: path('pinner') })
    await assert.rejects(runHere(exporting, ['test', 'mistyped', 'text', '--bootstrap', pinner.address, '--file', path('new.car')], env), /Nobody who was reached has anything of "mistyped"/)
    await pinner.stop()
    await assert.rejects(runHere(exporting, ['--pinner', '--repo', path('pinner'), '--file', path('new.car')]), /nothing to back up/)
    assert.deepEqual((await readdir(directory)).sort(), ['first.car', 'pinner'])
  })
})

describe('pinner --pin-service', () => {
  it('restores a pinner whose disk was wiped, and shows the state of the mirror', async () => {
    const [service, { path, given, attachment }] = await Promise.all([startPinningService(), prepare()])
    const [repo, tokenFile] = ['repo', 'token'].map(path)
    const first = await startPinner({ repo, pinService: { url: service.url, token: TOKEN, debounceMS: 0, pollIntervalMS: 5 } })
    await first.import(await readFile(path('first.car')))
    await until(() => first.status().pinService.upToDate)
    await first.stop()
    await Promise.all([rm(repo, { recursive: true }), writeFile(tokenFile, `\ufeff${TOKEN}\r\n`, 'utf16le')])

    const flags = ['--pin-service', service.url, '--pin-service-token-file', tokenFile, '--pin-service-debounce', '1ms', '--restore']
    const second = start(['pinner', 'test', '--repo', repo, '--listen', LOOPBACK, '--port', '0', ...flags])
    const reader = await readFrom({ address: (await second.lines())[0] }, given)
    assert.deepEqual([reader.shared.value(), await attachment.isIn(reader)], ['words', true])
    const get = async route => (await fetch(/http:\S+/.exec(second.stderr)[0] + route)).text()
    await until(async () => /^peer_base_pinner_pin_service_up_to_date 1$/m.test(await get('metrics')))
    assert.match(await get('metrics'), /^peer_base_pinner_pin_service_pinned 1$/m)
    assert.ok((await get('')).includes(`<td>${service.url}</td><td>up to date</td><td>1</td>`))
    assert.match(second.stderr, /^Restored 1 collaboration$/m)
    assert.deepEqual([await second.stop(), second.stderr.includes(TOKEN)], [0, false])
  })

  it('says what is missing or unsafe', async () => {
    const run = (argv, env) => runHere(pinnerCommand, ['test', ...argv], env, AbortSignal.abort('SIGINT'))
    const service = ['--pin-service', 'http://pins.invalid']
    await assert.rejects(run(['--restore']), /--restore needs --pin-service/)
    await assert.rejects(run(service), /needs a token/)
    await assert.rejects(run(service, { PEER_BASE_PIN_SERVICE_TOKEN: TOKEN }), /: --pin-service must be https.* set --pin-service-allow-http$/)
    await assert.rejects(run([...service, '--pin-service-allow-http'], { PEER_BASE_PIN_SERVICE_TOKEN: 'two words' }), /service's token must be one word/)
  })
})
