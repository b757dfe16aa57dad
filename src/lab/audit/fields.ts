import type { Json } from '../../speaker/catalog';

export function text(value: Json): string {
  return typeof value === 'string' ? value : '';
}

export function texts(value: Json): string[] {
  return Array.isArray(value) ? value.map(text) : [];
}
