defmodule Market.MixProject do
  use Mix.Project
  def project, do: [app: :market, version: "0.1.0"]
  def application, do: [mod: {Market.Application, []}]
end
