import type { Place } from '../../../lib/problem.ts';
import { type Attribute, type Element, elementsIn } from './elements.ts';
import { ANYTHING, CLOSE, type Markup, OPEN } from './markup.ts';

/** A request that a view can make a browser send. */
export interface Link {
  place: Place;
  /** With marks in the place of tags. */
  url: string;
  written: string;
  /** The methods that it may be sent with; undefined where the view does not say. */
  methods: Methods;
  /** Whether htmx sends it. */
  htmx: boolean;
}

type Methods = string[] | undefined;

const WORD = /^[a-z-]+$/i;

const HTMX = /^(?:data-)?hx-(get|post|put|patch|delete|query|action)$/;
const METHOD_IN_QUERY = /[?&;]_method=([^&#]*)/;

function named(element: Element, name: string): Attribute[] {
  return element.attributes.filter((attribute) => attribute.name.replace(/^data-(?=hx-)/, '') === name);
}

function methodsIn(attributes: Attribute[]): Methods {
  const words = attributes.map(({ value }) => value.trim().toUpperCase());
  return words.every((word) => WORD.test(word)) ? words : undefined;
}

function isOverride(element: Element): boolean {
  return named(element, 'name').some(({ value }) => value === '_method');
}

function isButton(element: Element): boolean {
  return (
    element.name === 'button' || named(element, 'type').some(({ value }) => /^(?:submit|image)$/i.test(value))
  );
}

function postedTo(url: string): Methods {
  const method = METHOD_IN_QUERY.exec(url)?.[1] ?? 'POST';
  return WORD.test(method) ? [method.toUpperCase()] : undefined;
}

class Form {
  readonly #markup: Markup;
  readonly #element: Element;
  /** The elements up to its end tag, if that is in the same view. */
  readonly #inside: Element[] | undefined;
  readonly #controls: Element[];
  readonly #end: number;

  constructor(markup: Markup, elements: Element[], at: number) {
    const end = elements.findIndex(({ name }, index) => index > at && name === '/form');
    this.#markup = markup;
    this.#element = elements[at] as Element;
    this.#inside = end < 0 ? undefined : elements.slice(at + 1, end);
    this.#end = elements[end]?.start ?? markup.html.length;
    const id = named(this.#element, 'id')[0]?.value;
    const linked = elements.filter((element) => named(element, 'form').some(({ value }) => value === id));
    this.#controls = [
      ...(this.#inside ?? []).filter((element) => named(element, 'form').length === 0),
      ...linked,
    ];
  }

  owns(element: Element): boolean {
    return this.#controls.includes(element);
  }

  /** The methods that the routes see when the form goes to `url`, by this button or by one with no address. */
  methods(url: string, button?: Element): Methods {
    const buttons = button
      ? [button]
      : this.#controls.filter((each) => isButton(each) && named(each, 'formaction').length === 0);
    const all = (buttons.length > 0 ? buttons : [undefined]).map((each) => this.#methodsBy(url, each));
    return all.includes(undefined) ? undefined : [...new Set(all.flatMap((methods) => methods ?? []))];
  }

  #methodsBy(url: string, button: Element | undefined): Methods {
    const own = button ? named(button, 'formmethod') : [];
    const given = own.length > 0 ? own : named(this.#element, 'method');
    const words = methodsIn(given);
    if (!words || this.#element.open) return undefined;
    if (given.every(({ conditional }) => conditional)) words.push('GET');
    // A browser sends nothing for `dialog`, and treats any other method except `post` as `get`.
    const sent = words.filter((word) => word !== 'DIALOG').map((word) => (word === 'POST' ? word : 'GET'));
    const overridden = sent.includes('POST') ? this.overrides(url, button) : [];
    return overridden && [...sent.filter((method) => method !== 'POST'), ...overridden];
  }

  /** The `_method` fields of a multipart form, where the app does not look for them. */
  unreadOverrides(): Element[] {
    const values = (...names: string[]): Attribute[] => names.flatMap((name) => named(this.#element, name));
    const multipart = values('enctype', 'hx-encoding').some(
      ({ value, conditional }) => !conditional && /^multipart\/form-data$/i.test(value),
    );
    // An address that starts with a value may have its own `_method`, and another site may read the field.
    const isPlain = ({ value }: Attribute): boolean =>
      /^(?:$|\/(?!\/)|[\w-]+(?:\/|$))/.test(value) && !METHOD_IN_QUERY.test(value);
    const checked = values('data-unchecked').length === 0 && values('action', 'hx-post').every(isPlain);
    return multipart && checked ? this.#controls.filter(isOverride) : [];
  }

  /** The methods that the routes see when the form is sent to `url` by POST. */
  overrides(url: string, button: Element | undefined): Methods {
    if (METHOD_IN_QUERY.test(url)) return postedTo(url);
    const fields = this.#controls.filter((each) => isOverride(each) && (each === button || !isButton(each)));
    const values = fields.map((field) => named(field, 'value'));
    const { html } = this.#markup;
    if (values.some(({ length }) => length === 0)) return undefined;
    if (fields.length === 0) {
      return !this.#inside || html.slice(this.#element.end, this.#end).includes(ANYTHING)
        ? undefined
        : ['POST'];
    }
    const methods = methodsIn(values.flat());
    const certain = fields.some((field) => !isInSection(html.slice(this.#element.end, field.start)));
    return methods && (certain ? methods : [...methods, 'POST']);
  }
}

function isInSection(before: string): boolean {
  return before.split(OPEN).length !== before.split(CLOSE).length;
}

function htmxMethods(element: Element, verb: string, url: string, form: Form | undefined): Methods {
  if (verb === 'action') return undefined;
  if (verb !== 'post') return [verb.toUpperCase()];
  const addsValues = element.attributes.some(({ name }) => /hx-(?:vals|include)/.test(name));
  const methods = form ? form.overrides(url, element) : postedTo(url);
  return addsValues ? undefined : methods;
}

/**
 * Every `href`, `src`, `action`, `formaction` and htmx address of a view, but for those of elements marked
 * `data-unchecked`, and the places of the `_method` fields that would have no effect.
 */
export function linksIn(markup: Markup): { links: Link[]; unreadOverrides: Place[] } {
  const elements = elementsIn(markup.html);
  const forms = new Map(
    elements.flatMap((element, at) =>
      element.name === 'form' ? [[element, new Form(markup, elements, at)] as const] : [],
    ),
  );
  const methodsOf = (element: Element, { name, value }: Attribute): Methods => {
    if (name === 'href' || name === 'src') return ['GET'];
    if (name === 'action') return forms.get(element)?.methods(value) ?? (forms.has(element) ? undefined : []);
    const [, verb] = HTMX.exec(name) ?? [];
    if (!verb && name !== 'formaction') return [];
    const form = forms.get(element) ?? [...forms.values()].find((each) => each.owns(element));
    return verb ? htmxMethods(element, verb, value, form) : form?.methods(value, element);
  };
  const links = elements
    .filter((element) => element.name !== 'base' && named(element, 'data-unchecked').length === 0)
    .flatMap((element) =>
      element.attributes.flatMap((attribute) => {
        const { value, offset } = attribute;
        const methods = methodsOf(element, attribute);
        if (methods?.length === 0 || value === '') return [];
        return {
          place: markup.placeOf(offset),
          url: value,
          written: markup.written(offset, offset + value.length),
          methods,
          htmx: HTMX.test(attribute.name),
        };
      }),
    );
  const unread = [...forms.values()].flatMap((form) => form.unreadOverrides());
  return { links, unreadOverrides: unread.map(({ start }) => markup.placeOf(start)) };
}
