import type { Upload } from './use-uploads.ts'
import type { ReactNode } from 'react'

export function UploadList ({ uploads }: { uploads: Upload[] }): ReactNode {
  return uploads.map(({ id, file, done, problem, dismiss }) => problem === undefined
    ? <p key={id} className='upload banner'>{file.name} <progress aria-label={`Adding ${file.name}`} value={done} max={file.size} /> <button onClick={dismiss}>Cancel</button></p>
    : <p key={id} className='upload banner error' role='alert'>{file.name}: {problem} <button onClick={dismiss}>Dismiss</button></p>)
}
