defmodule Depot.Truck do
  use Supervisor, restart: :temporary

  def start_link(id), do: Supervisor.start_link(__MODULE__, id)
  def init(id), do: Supervisor.init([{Depot.Driver, id}], strategy: :one_for_all)
end

defmodule Depot.Driver do
  use GenServer

  def start_link(id), do: GenServer.start_link(__MODULE__, id, name: {:via, Registry, {Depot.Names, id}})
  def init(id), do: {:ok, id}
end
