defmodule Depot.Worker do
  defmacro __using__(options) do
    quote do
      use GenServer, restart: unquote(Keyword.get(options, :restart, :permanent))

      def start_link(options), do: GenServer.start_link(__MODULE__, options, Keyword.take(options, [:name]))
      def init(options), do: {:ok, options}
    end
  end
end

defmodule Depot.Clerk do
  use Depot.Worker
end

defmodule Depot.Porter do
  use Depot.Worker, restart: :transient

  def child_spec(options), do: %{super(options) | id: :porter} |> Map.put(:shutdown, :brutal_kill)
end

defmodule Depot.Registry do
  def child_spec(_), do: Supervisor.child_spec({Registry, keys: :unique, name: __MODULE__}, id: __MODULE__)
end

defmodule Depot.Office do
  def child_spec(_), do: %{id: __MODULE__, start: {__MODULE__, :open, []}, type: :supervisor, restart: :transient}

  def open do
    desks = for floor <- 1..3, floor != 2, do: Supervisor.child_spec(Depot.Clerk, id: "desk-#{floor}")
    Supervisor.start_link(desks, strategy: :one_for_all, max_restarts: 0)
  end
end

defmodule Depot.Yard.Supervisor do
  use Supervisor

  defmodule Crane do
    use GenServer, restart: :temporary, shutdown: 10_000

    def start_link(_), do: GenServer.start_link(__MODULE__, [])
    def init(state), do: {:ok, state}
  end

  defmodule Pool do
    use DynamicSupervisor

    def start_link(seconds), do: DynamicSupervisor.start_link(__MODULE__, seconds)
    def init(seconds), do: DynamicSupervisor.init(strategy: :one_for_one, max_seconds: seconds)
  end

  def start_link(options), do: Supervisor.start_link(__MODULE__, Keyword.put_new(options, :pool, 45))

  def init(options) do
    Supervisor.init([Crane, {__MODULE__.Pool, options[:pool]}], strategy: :one_for_one, max_restarts: 1)
  end
end
