// Every page works without this file. It only adds three small things to forms.

// A double click sends a form once. The wait is short, as a page cannot tell when a reply was a download.
const sentAt = new Map();
addEventListener('pageshow', () => sentAt.clear());

addEventListener('submit', (event) => {
  const form = event.target;
  const method = event.submitter?.getAttribute('formmethod') ?? form.getAttribute('method');
  if (event.defaultPrevented || method?.toLowerCase() !== 'post') return;
  const waiting = Date.now() - (sentAt.get(form) ?? 0) < 1500;
  // <form data-confirm="Are you sure?"> asks first.
  const question = form.getAttribute('data-confirm');
  if (waiting || (question && !confirm(question))) event.preventDefault();
  else sentAt.set(form, Date.now());
});

// The cursor goes to the first field that was refused.
document.querySelector('[aria-invalid="true"]')?.focus();
