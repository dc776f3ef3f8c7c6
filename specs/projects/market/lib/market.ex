defmodule Market.Application do
  use Application

  def start(_type, _args) do
    children = [
      Market.Repo,
      {Registry, keys: :unique, name: Market.Names},
      {DynamicSupervisor, name: Market.Auctions, strategy: :one_for_one},
      Market.Pricing,
      Supervisor.child_spec(Market.Mail, restart: :transient),
      Market.Endpoint
    ]

    Supervisor.start_link(children, strategy: :one_for_one, name: Market.Supervisor)
  end
end

defmodule Market.Repo do
  use Ecto.Repo, otp_app: :market, adapter: Ecto.Adapters.Postgres
end

defmodule Market.Endpoint do
  use Phoenix.Endpoint, otp_app: :market
end

defmodule Market.Auction do
  use GenServer, restart: :transient
  def open(lot), do: DynamicSupervisor.start_child(Market.Auctions, {__MODULE__, lot})
  def start_link(lot), do: GenServer.start_link(__MODULE__, lot, name: {:via, Registry, {Market.Names, lot}})
  def init(lot), do: {:ok, lot}
  def handle_call({:bid, amount}, _from, lot), do: {:reply, amount > Market.Prices.reserve(lot), lot}
end

defmodule Market.Pricing do
  use Supervisor
  def start_link(_), do: Supervisor.start_link(__MODULE__, [], name: __MODULE__)
  def init(_), do: Supervisor.init([Market.Prices, Market.Rates], strategy: :rest_for_one)
end

defmodule Market.Prices do
  use GenServer
  def start_link(_), do: GenServer.start_link(__MODULE__, [], name: __MODULE__)
  def reserve(lot), do: GenServer.call(__MODULE__, {:reserve, lot})

  def init(_) do
    :timer.send_interval(10_000, :reload)
    {:ok, Market.Repo.all("prices")}
  end

  def handle_info(:reload, _prices), do: {:noreply, Market.Repo.all("prices")}
  def handle_call({:reserve, lot}, _from, prices), do: {:reply, prices[lot], prices}
end

defmodule Market.Rates do
  use Agent
  def start_link(_), do: Agent.start_link(fn -> %{} end, name: __MODULE__)
end

defmodule Market.Mail do
  use Supervisor
  def start_link(_), do: Supervisor.start_link(__MODULE__, [], name: __MODULE__)

  def init(_) do
    senders = for n <- 1..4, do: Supervisor.child_spec(Market.Sender, id: n)
    Supervisor.init(senders, strategy: :one_for_one)
  end
end

defmodule Market.Sender do
  use GenServer
  def start_link(_), do: GenServer.start_link(__MODULE__, [])
  def init(_), do: {:ok, nil}
  def handle_cast({:send, mail}, state), do: {:noreply, Req.post!("https://mail.example", json: mail) && state}
end
