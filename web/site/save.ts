/** Hands a file to the browser as a download. */

const REVOKE_AFTER_MS = 60_000;

export function save(content: Blob | string, name: string): void {
  const link = document.createElement("a");
  // With any other type, a browser may add an ending to the name, or show the file as a page.
  link.href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), REVOKE_AFTER_MS);
}
