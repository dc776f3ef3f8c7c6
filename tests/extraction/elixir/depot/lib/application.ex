defmodule Depot.Application do
  @moduledoc """
  Not a child: `Supervisor.start_link([Depot.Decoy], strategy: :one_for_all)`.
  """
  use Application

  alias Depot.Yard
  alias Yard.Supervisor, as: Yards
  alias Depot.{Clerk, Registry, Specs}

  @gates [:north, :south]
  @budget [max_restarts: 2 * 4, max_seconds: 30]

  def start(_type, _args) do
    children = [
      Registry,
      {Clerk, strategy: :one_for_all, max_restarts: 99},
      Supervisor.child_spec({Clerk, name: :night_clerk}, id: :night, restart: :temporary, shutdown: 250),
      if(length(@gates) > 1, do: Depot.Porter),
      if(@gates == [], do: Depot.Decoy)
    ]

    children = children ++ Enum.map(@gates, &Specs.gate/1)
    children = [{Task.Supervisor, name: Depot.Tasks} | children]

    (children ++ [Yards, Depot.Office | Specs.standard()])
    |> Enum.reject(&is_nil/1)
    |> Supervisor.start_link([strategy: :rest_for_one, name: Depot.Root] ++ @budget)
  end
end

defmodule Depot.Specs do
  def gate(name), do: %{id: {:gate, name}, start: {Depot.Clerk, :start_link, [[name: name]]}, restart: :transient}

  def standard do
    [
      {DynamicSupervisor, name: Depot.Trucks, max_restarts: 7},
      {PartitionSupervisor, child_spec: DynamicSupervisor, name: Depot.Bays, partitions: 2},
      {Task, fn -> Process.sleep(:infinity) end},
      {Agent, fn -> 0 end}
    ]
  end
end
