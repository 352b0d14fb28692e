import assert from 'node:assert/strict'
import 'peer-base/yjs'
import * as Y from 'yjs'
import { gather } from '../../support/apps.js'
import { collect, until } from '../../support/until.js'

describe('a Yjs update that is too large', () => {
  for (const [where, docOf] of Object.entries({ 'the root': doc => doc, 'a subdocument': doc => doc.getMap('pages').get('p') })) {
    it(`in ${where} makes save() reject, and the status unsaved and unsynced, until it is deleted`, async () => {
      const [writer, other] = await gather(2, {}, { type: 'yjs' })
      collect(writer, 'error')
      writer.shared.doc.getMap('pages').set('p', new Y.Doc())
      await writer.save()
      await until(() => writer.status().synced)
      const doc = docOf(writer.shared.doc)
      doc.getMap('files').set('huge', new Uint8Array(17 * 1024 * 1024))
      doc.getText().insert(0, 'later')
      writer.shared.doc.getText('elsewhere').insert(0, 'a')
      await assert.rejects(writer.save(), { name: 'ChangeTooLargeError' })
      assert.deepEqual([writer.status().saved, writer.status().synced], [false, false])

      doc.getMap('files').delete('huge')
      await writer.save()
      await until(() => writer.status().saved && writer.status().synced)
      assert.equal(docOf(other.shared.doc).getText().toString(), 'later')
    })
  }
})
