export { type Page, type PageOptions, paginate } from './paginate.ts';
export { choicesFrom } from './references.ts';
export { type SavedForm, type SaveFormOptions, saveForm } from './save-form.ts';
