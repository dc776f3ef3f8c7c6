defmodule Chat.MixProject do
  use Mix.Project

  def project, do: [app: :chat, version: "0.1.0"]

  def application, do: [mod: {Chat.Application, []}]
end
