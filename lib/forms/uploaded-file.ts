/** A file from a multipart form. It is removed after the reply: copy or move it to keep it. */
export class UploadedFile {
  /** The name of the form field. */
  readonly field: string;
  /** The file's name on the visitor's machine, without folders. It is their text: never build a path from it. */
  readonly name: string;
  /** The media type that the client claims. */
  readonly type: string;
  /** The size in bytes. */
  readonly size: number;
  /** The temporary file. */
  readonly path: string;

  /** @internal */
  constructor(file: { field: string; name: string; type: string; size: number; path: string }) {
    this.field = file.field;
    this.name = file.name;
    this.type = file.type;
    this.size = file.size;
    this.path = file.path;
  }
}
