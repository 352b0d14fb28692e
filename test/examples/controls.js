import { until } from '../support/until.js'

export const field = (page, name) => page.getByRole('textbox', { name, exact: true })
export const button = (page, name) => page.getByRole('button', { name, exact: true })
export const shows = (page, text) => page.getByText(text, { exact: true }).waitFor()
export const go = (pages, view) => Promise.all(pages.map(page => button(page, view).click()))

// Without the placeholder, and the names on other members' cursors.
export const padText = page => field(page, 'Pad').evaluate(content => {
  const copy = content.cloneNode(true)
  copy.querySelectorAll('.cm-peer-cursor, .cm-placeholder').forEach(widget => widget.remove())
  return [...copy.children].map(line => line.textContent).join('\n')
})

export async function padsShow (pages, text) {
  for (const page of pages) {
    await until(async () => await padText(page) === text, 30_000)
  }
}

export async function type (page, name, text, where = 'End') {
  await field(page, name).press(`ControlOrMeta+${where}`)
  await page.keyboard.insertText(text)
}

export async function nameOf (page) {
  return (await page.locator('.peer-graph text', { hasText: '(you)' }).textContent()).replace(' (you)', '')
}

// For a button that asks first.
export async function confirm (page, action, subject = '') {
  await button(page, `${action} ${subject}`.trim()).press('Enter')
  await button(page, `Really ${action.toLowerCase()}? ${subject}`.trim()).press('Enter')
}
