const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {import("vscode").ExtensionContext} context */
exports.activate = async (context) => {
  const server = { command: workspace.getConfiguration("henk").get("path", "henk"), args: ["lsp"] };
  const client = new LanguageClient("henk", server, { documentSelector: ["henk", "henk-core"] });
  context.subscriptions.push(client);
  await client.start();
};
