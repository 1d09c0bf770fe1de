// Reads the app's code. It is read and not run, since running it may open the user's data.
import { dirname, resolve } from 'node:path';
import { type AnyNode, parse } from 'acorn';

/** A module's name in the code, with its place. */
export interface Import {
  specifier: string;
  start: number;
  end: number;
  /** `static` fails the start if it is missing. */
  kind: 'static' | 'dynamic' | 'require';
  hasAttributes: boolean;
}

/** What a call of `run` or `launch` spells out. */
export interface AppOptions {
  name: string | undefined;
  /** A path, `null` if there is none, or nothing if it is computed. */
  root: string | null | undefined;
  hasVite: boolean;
}

export interface Syntax {
  imports: Import[];
  texts: Set<string>;
  apps: AppOptions[];
}

/** `entry` is the script from which a `root` that is a plain path counts. */
export function readSyntax(code: string, path: string, entry: string): Syntax {
  const nodes = nodesIn(parseEither(code));
  const values = new Map<string, AnyNode | undefined>();
  for (const node of nodes)
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier')
      values.set(node.id.name, values.has(node.id.name) ? undefined : (node.init ?? undefined));
  const imports = nodes.flatMap((node) => importAt(node) ?? []);
  const reader = { code, path, entry, values };
  const starts = imports.some(({ specifier }) => specifier === 'lasttab')
    ? nodes.flatMap((node) => startAt(node, reader) ?? [])
    : [];
  return {
    imports,
    texts: new Set(nodes.flatMap((node) => literalOf(node) ?? [])),
    apps: starts,
  };
}

function parseEither(code: string): AnyNode {
  try {
    return parse(code, { ecmaVersion: 'latest', sourceType: 'module' });
  } catch {
    return parse(code, { ecmaVersion: 'latest', allowReturnOutsideFunction: true });
  }
}

function nodesIn(top: AnyNode): AnyNode[] {
  const nodes = [top];
  for (const node of nodes)
    for (const child of Object.values(node).flat()) if (typeof child?.type === 'string') nodes.push(child);
  return nodes;
}

function literalOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === 'TemplateLiteral' && node.quasis.length === 1)
    return node.quasis[0]?.value.cooked ?? undefined;
  return node?.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

function importAt(node: AnyNode): Import | undefined {
  const found = (
    source: AnyNode | null | undefined,
    kind: Import['kind'],
    hasAttributes = false,
  ): Import | undefined => {
    const specifier = literalOf(source);
    return source && specifier
      ? { specifier, start: source.start, end: source.end, kind, hasAttributes }
      : undefined;
  };
  if (node.type === 'ImportExpression') return found(node.source, 'dynamic', Boolean(node.options));
  if ('attributes' in node) return found(node.source, 'static', node.attributes.length > 0);
  if (node.type !== 'CallExpression') return undefined;
  const { callee } = node;
  const owner = callee.type === 'MemberExpression' && nameOf(callee) === 'resolve' ? callee.object : callee;
  if (owner.type === 'MetaProperty') return found(node.arguments[0], 'dynamic', true);
  // esbuild numbers a `require` that the code has made itself.
  return owner.type === 'Identifier' && /^require\d*$/.test(owner.name)
    ? found(node.arguments[0], 'require')
    : undefined;
}

/** The last word of `run`, `lasttab.run` or `(0, lasttab.run)`. */
function nameOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'SequenceExpression') return nameOf(node.expressions.at(-1));
  if (node?.type === 'MemberExpression') return nameOf(node.property);
  return node?.type === 'Identifier' ? node.name : literalOf(node);
}

interface Reader {
  code: string;
  path: string;
  entry: string;
  /** The variables that are declared only once. */
  values: Map<string, AnyNode | undefined>;
}

function startAt(node: AnyNode, reader: Reader): AppOptions | undefined {
  if (node.type !== 'CallExpression' || !/^(run|launch)$/.test(`${nameOf(node.callee)}`)) return undefined;
  const fields = fieldsOf(node.arguments[0], reader);
  // Other things have a method of that name.
  if (node.callee.type !== 'Identifier' && !fields?.has('root') && !fields?.has('handler')) return undefined;
  if (!fields) return { name: undefined, root: undefined, hasVite: false };
  const root = fields.has('root') ? pathOf(fields.get('root'), reader) : fields.has('...') ? undefined : null;
  return {
    name: literalOf(heldBy(fields.get('name'), reader)),
    root: root ? resolve(dirname(reader.entry), root) : root,
    hasVite: fields.has('vite'),
  };
}

function heldBy(node: AnyNode | undefined, { values }: Reader): AnyNode | undefined {
  return (node?.type === 'Identifier' && values.get(node.name)) || node;
}

/** The key `...` stands for fields that cannot be read. */
function fieldsOf(
  given: AnyNode | undefined,
  reader: Reader,
): Map<string | undefined, AnyNode | undefined> | undefined {
  const node = heldBy(given, reader);
  if (node?.type !== 'ObjectExpression') return undefined;
  return new Map(
    node.properties.flatMap((field): [string | undefined, AnyNode | undefined][] =>
      field.type === 'Property'
        ? [[nameOf(field.key), field.value]]
        : [...(fieldsOf(field.argument, reader) ?? [['...', undefined]])],
    ),
  );
}

/** A path as people write one: a text, a URL from the module's own, or a `join` from its folder. */
function pathOf(given: AnyNode | undefined, reader: Reader): string | undefined {
  const node = heldBy(given, reader);
  const here = dirname(reader.path);
  const written = node && reader.code.slice(node.start, node.end);
  if (written === 'import.meta.dirname' || written === '__dirname') return here;
  if (written === 'import.meta.url') return reader.path;
  if (node?.type !== 'CallExpression' && node?.type !== 'NewExpression') return literalOf(node);
  const parts = node.arguments.map((part) => pathOf(part, reader));
  const [first, second] = parts;
  const name = nameOf(node.callee);
  if (first === undefined || parts.includes(undefined)) return undefined;
  if (name === 'URL' && second === reader.path) return resolve(here, decodeURI(first));
  if (name === 'dirname') return dirname(first);
  if (name === 'fileURLToPath') return first;
  return name === 'join' || name === 'resolve' ? parts.join('/') : undefined;
}
