import assert from 'node:assert/strict'
import { createReplica, reload, send } from '../replica.js'

describe('stable positions', () => {
  let text

  beforeEach(() => {
    text = createReplica('text', 1)
    text.insertAt(0, 'abcd')
  })

  it('stick to the element on their side, the right by default', () => {
    const positions = [text.positionAt(2, 'left'), text.positionAt(2, 'right'), text.positionAt(2)]
    text.insertAt(2, '...')
    assert.deepEqual(positions.map(text.indexAt), [2, 5, 5])
  })

  it('stick to the start or the end where there is no element', () => {
    const positions = [text.positionAt(0, 'left'), text.positionAt(4, 'right')]
    text.insertAt(4, '>')
    text.insertAt(0, '<')
    assert.deepEqual(positions.map(text.indexAt), [0, 6])
  })

  it('stay where a deleted element was, also after a reload', () => {
    const positions = [text.positionAt(2, 'left'), text.positionAt(2, 'right')]
    text.removeAt(1, 2)
    assert.deepEqual(positions.map(text.indexAt), [1, 1])
    assert.deepEqual(positions.map(reload('text', text).indexAt), [1, 1])
  })

  it('have no index until their element arrives', () => {
    const other = createReplica('text', 2)
    const position = JSON.parse(JSON.stringify(text.positionAt(3)))
    assert.equal(other.indexAt(position), undefined)
    send(text, other)
    assert.equal(other.indexAt(position), 3)
  })

  it('refuse a bad index, side or position', () => {
    const { indexAt } = text
    const good = text.positionAt(1)
    assert.throws(() => text.positionAt(5), { name: 'InvalidArgumentError', message: /from 0 to 4, not 5/ })
    assert.throws(() => text.positionAt(0, 'up'), { name: 'InvalidArgumentError', message: /"left" or "right", not "up"/ })
    for (const bad of ['', 3, undefined, [good], good.slice(0, 20), `${good}x`, `2${good.slice(1)}`]) {
      assert.throws(() => indexAt(bad), { name: 'InvalidArgumentError' })
    }
  })
})
