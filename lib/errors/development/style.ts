/** What the development pages add to the style of a plain page. */
export const STYLE = `
:root { --card: #fff; --rule: #d8dadd; --alarm: #b3261e; --wash: #fdeceb }
@media (prefers-color-scheme: dark) { :root { --card: #1e2127; --rule: #383d46; --alarm: #ff9a90; --wash: #45211f } }
main { max-width: 58rem; padding-top: min(8vh, 4rem) }
h1 { font-size: 1.4rem; line-height: 1.35; white-space: pre-wrap }
h2 { margin: 2rem 0 .5rem; font-size: 1rem }
.alarm { color: var(--alarm) }
.detail { white-space: pre-wrap }
code, figcaption, td, ol { font: .85rem/1.6 ui-monospace, Menlo, Consolas, monospace }
figure { margin: 1.25rem 0; border: 1px solid var(--rule); border-radius: .5rem; background: var(--card); overflow: hidden }
figcaption { padding: .5rem 1rem; border-bottom: 1px solid var(--rule); font-weight: 600 }
pre { margin: 0; padding: .5rem 0; overflow-x: auto; tab-size: 2; outline-offset: -2px }
pre code { display: block; width: max-content; min-width: 100% }
pre .snippet { box-sizing: border-box; padding: .25rem 1rem }
[data-line] { display: block; padding-right: 1rem }
[data-line]::before { content: attr(data-line); display: inline-block; width: 3rem; margin-right: 1rem; color: var(--soft); text-align: right }
mark { background: var(--wash); color: inherit; box-shadow: inset 3px 0 var(--alarm) }
ol { margin: .5rem 0; padding: 0; list-style: none }
li span, summary, footer, th { color: var(--soft) }
summary { cursor: pointer }
table { width: 100%; border-collapse: collapse }
th, td { padding: .35rem 1rem .35rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top }
th, td:first-child { white-space: nowrap }
th:first-child { width: 5rem }
th, footer { font-size: .85rem }
footer { margin-top: 2.5rem }
`;
