import type { Locals } from './locals.ts';
import type { Misses } from './misses.ts';

/** The tags of each of the app's views. `npm run check` and `npm run dev` fill this in. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated types extend it
export interface Views {}

type ViewName = keyof Views;
type LayoutName<Name = ViewName> = Name extends `layouts/${infer Short}` ? Short : never;
/** Any text, while editors still suggest the names beside it. */
type Other = string & {};

type Stack<Data> = [Data, [Locals, [{ flash: string | undefined }, undefined]]];

type Messages<Name, Scopes, Unknown> = Name extends ViewName ? Misses<Views, Views[Name], Scopes> : Unknown;

type PageMisses<Name, Data> = Name extends string
  ? Messages<Name, Stack<Data>, `there is no view ${Name}`>
  : never;

type LayoutView<Name extends string> = Name extends `layouts/${LayoutName}` ? Name : `layouts/${Name}`;
type LayoutStack<Data> = [{ content: string }, Stack<Data>];

type LayoutMisses<Layout, Data> = string extends Layout
  ? 'the name of a layout must be known to the compiler'
  : Layout extends string
    ? Messages<LayoutView<Layout>, LayoutStack<Data>, `there is no layout ${Layout}`>
    : Layout extends undefined
      ? Messages<'layouts/main', LayoutStack<Data>, never>
      : never;

/** The view's name if all is well, and else the messages, which the compiler then shows as the type it wants. */
type Checked<Name extends string, Data, Layout> = [ViewName] extends [never]
  ? Name
  : Other extends Name
    ? ViewName
    : NoInfer<PageMisses<Name, Data> | LayoutMisses<Layout, Data>> extends infer All
      ? [All] extends [never]
        ? Name
        : All
      : never;

/** The type of `c.render`. Until the types are generated it takes any name and data. */
export interface Render<out Result> {
  <Name extends ViewName | Other>(view: Checked<Name, Record<never, never>, undefined>): Result;
  <
    Name extends ViewName | Other,
    // biome-ignore lint/suspicious/noExplicitAny: the compiler's first pass leaves out data with methods, and must succeed
    Data extends object = any,
    Layout extends LayoutName | Other | false | undefined = undefined,
  >(
    view: Checked<Name, Data, Layout>,
    data: Data,
    options?: { status?: number; layout?: Layout },
  ): Result;
}
