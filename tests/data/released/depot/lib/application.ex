defmodule Depot.Application do
  use Application

  def start(_type, _args) do
    Supervisor.start_link(children(Mix.env()), strategy: :one_for_one, name: Depot.Supervisor)
  end

  defp children(:test), do: [Depot.Repo, Depot.Audit]

  defp children(_) do
    [
      Depot.Repo,
      {Finch, name: Depot.Http},
      {Registry, keys: :unique, name: Depot.Names},
      {DynamicSupervisor, name: Depot.Trucks},
      Depot.Yard,
      :ranch.child_spec(:gate, :ranch_tcp, [], Depot.Gate, [])
    ]
  end
end

defmodule Depot.Repo do
  use Ecto.Repo, otp_app: :depot, adapter: Ecto.Adapters.Postgres
end
