import { InvalidArgumentError, quote } from '../../errors.ts'
import { addCustomType } from '../types.ts'
import { checkFunctions, checkVersion, pluginType } from './plugin-type.ts'
import { checkDefinition, purePlugin } from './pure-plugin.ts'
import type { TypeDefinition, TypeFactory, TypePlugin } from './definitions.ts'

const MAX_NAME_LENGTH = 128

export const collaborationTypes = {
  /** Adds a type, for every app in this process. Defining a name again affects only what is loaded afterwards. */
  define<State, Value, Change> (
    name: string,
    definition: TypeDefinition<State, Value, Change> | TypeFactory<State, Value, Change> | TypePlugin<Value, Change>
  ): void {
    if (typeof name !== 'string' || name === '' || name.length > MAX_NAME_LENGTH) {
      throw new InvalidArgumentError(`A type's name must be a string of 1 to ${MAX_NAME_LENGTH} characters, not ${quote(name)}`)
    }
    addCustomType(name, pluginType(name, toPlugin(name, definition as TypeDefinition | TypeFactory | TypePlugin)))
  }
}

function toPlugin (name: string, definition: TypeDefinition | TypeFactory | TypePlugin): TypePlugin {
  if (isPlugin(definition)) {
    checkFunctions(`The type ${quote(name)}`, definition, ['create'])
    checkVersion(name, definition.version)
    return definition
  }
  if (typeof definition !== 'function') {
    checkDefinition(name, definition)
  }
  return purePlugin(name, definition)
}

function isPlugin (definition: unknown): definition is TypePlugin {
  return typeof definition === 'object' && definition !== null && 'create' in definition && !('join' in definition)
}
