/** How many bytes `ByteWriter.string` writes after its length prefix, found without encoding. */
export function stringBytes (text: string): number {
  let bytes = text.length
  let surrogates = false
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i)
    if (unit >= 0xd800 && unit <= 0xdfff) {
      surrogates = true
      bytes += 1
    } else if (unit >= 0x80) {
      bytes += unit < 0x800 ? 1 : 2
    }
  }
  return surrogates && !text.isWellFormed() ? text.length * 2 : bytes
}
