const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async () => {
  const command = vscode.workspace.getConfiguration("pdsl").get("command");
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "pen" }));
  client = new LanguageClient("pdsl", "pdsl", { command, args: ["lsp"] }, { documentSelector });
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `"${command} lsp" did not start. Put the full path of pdsl in the setting pdsl.command.`,
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
