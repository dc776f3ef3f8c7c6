defmodule Depot.Yard do
  use Supervisor

  def start_link(arg), do: Supervisor.start_link(__MODULE__, arg, name: __MODULE__)

  def init(_) do
    scale = %{id: :scale, start: {:depot_scale_sup, :start_link, []}, type: :supervisor}
    children = [Depot.Stock, Depot.Clerk, scale] ++ Application.get_env(:depot, :extras)
    Supervisor.init(children, strategy: :rest_for_one, max_restarts: Application.get_env(:depot, :restarts))
  end
end

defmodule Depot.Stock do
  use GenServer

  def start_link(_), do: GenServer.start_link(__MODULE__, [], name: __MODULE__)
  def join, do: GenServer.call(__MODULE__, {:join, self()})
  def init(clerks), do: {:ok, clerks}
  def handle_call({:join, pid}, _, clerks), do: {:reply, Depot.Repo.all("goods"), [pid | clerks]}
end

defmodule Depot.Clerk do
  use GenServer

  def start_link(_), do: GenServer.start_link(__MODULE__, [], name: __MODULE__)

  def init(_) do
    Depot.Stock.join()
    {:ok, %{audit: Depot.Audit}}
  end

  def handle_cast({:load, id}, state) do
    GenServer.cast(Depot.Audit, {:note, id})
    :depot_scale.weigh(id)
    DynamicSupervisor.start_child(Depot.Trucks, {Depot.Truck, id})
    {:noreply, state}
  end
end

defmodule Depot.Audit do
  use GenServer

  def start_link(_), do: GenServer.start_link(__MODULE__, [], name: __MODULE__)
  def init(notes), do: {:ok, notes}
  def handle_cast({:note, id}, notes), do: {:noreply, [id | notes]}
end
