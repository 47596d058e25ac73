// Starts `mapple lsp` for mapper files.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {import("vscode").ExtensionContext} context */
exports.activate = (context) => {
  const server = { command: workspace.getConfiguration("mapple").get("command"), args: ["lsp"] };
  const client = new LanguageClient("mapple", "Mapple", server, { documentSelector: ["mapple"] });
  context.subscriptions.push(client);
  return client.start();
};
