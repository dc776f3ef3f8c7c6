defmodule Harbour.Application do
  use Application

  def start(_type, _args) do
    key = System.get_env("HARBOUR_KEY")
    debug = if System.get_env("HARBOUR_DEBUG"), do: [Harbour.Probe], else: []

    children = [
      {Registry, keys: :unique, name: Harbour.Names},
      {Harbour.Office, key},
      {DynamicSupervisor, name: Harbour.Berths, strategy: :one_for_one, max_restarts: 5},
      {Task.Supervisor, name: Harbour.Errands},
      Harbour.Cranes,
      {PartitionSupervisor, child_spec: Harbour.Gauge, name: Harbour.Gauges, partitions: 3},
      {Task, fn -> :done end}
    ]

    Supervisor.start_link(children ++ debug, strategy: :rest_for_one, name: Harbour.Root)
  end
end

defmodule Harbour.Office do
  use GenServer
  def start_link(key), do: GenServer.start_link(__MODULE__, key, name: __MODULE__)
  def init(key), do: {:ok, key}
end

defmodule Harbour.Cranes do
  use Supervisor
  def start_link(_), do: Supervisor.start_link(__MODULE__, System.get_env("HARBOUR_KEY"), name: __MODULE__)

  def init(key) do
    number = String.to_integer(System.fetch_env!("HARBOUR_CRANES"))
    cranes = for n <- 1..number, do: Supervisor.child_spec({Harbour.Crane, key}, id: {key, n})
    Supervisor.init(cranes, strategy: :one_for_one, max_restarts: number + 1)
  end
end

defmodule Harbour.Crane do
  use GenServer
  def start_link(key), do: GenServer.start_link(__MODULE__, key)
  def init(key), do: {:ok, key}
end

defmodule Harbour.Gauge do
  use Agent
  def start_link(_), do: Agent.start_link(fn -> 0 end)
end

defmodule Harbour.Probe do
  use Agent
  def start_link(_), do: Agent.start_link(fn -> 0 end)
end

defmodule Harbour.Ship do
  use GenServer, restart: :transient
  def moor(name), do: DynamicSupervisor.start_child(Harbour.Berths, {__MODULE__, name})
  def start_link(name), do: GenServer.start_link(__MODULE__, name, name: {:via, Registry, {Harbour.Names, name}})
  def init(name), do: {:ok, name}
end
