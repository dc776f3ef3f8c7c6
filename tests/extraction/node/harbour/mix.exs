defmodule Harbour.MixProject do
  use Mix.Project
  def project, do: [app: :harbour, version: "0.1.0"]
  def application, do: [mod: {Harbour.Application, []}]
end
